// Many vectors under one shuffle, whose rows have been drawn as numbers.
#pragma once

#include "kernels/pack.hpp"

namespace permlm::detail::PERMLM_ISA {

inline void to_integers(const double* tile, Index rows, std::int32_t* integers) {
  for (Index i = 0; i < rows * lanes; ++i) integers[i] = static_cast<std::int32_t>(tile[i]);
}

inline void take(const std::int32_t* sources, Index rows, const double* vector, double* tile) {
  // A wider register would be filled by one long chain of masked loads.
  constexpr Index size = width < 4 ? width : 4;
  using Piece = double __attribute__((vector_size(size * sizeof(double))));
#pragma GCC unroll 2
  for (Index first = 0; first < rows * lanes; first += size) {
    Piece piece{};
#pragma GCC unroll 4
    for (Index j = 0; j < size; ++j) piece[j] = vector[sources[first + j]];
    __builtin_memcpy(tile + first, &piece, sizeof piece);
  }
}

/// Here a lane holds a vector, so that a row of all eight is one load, wherever a draw takes it
/// from. Eight sums are under way at once.
inline void multiply_gathered(const GatherTask& task, double* products) {
  constexpr Index together = lanes / parts;
  Pack totals[lanes];
  for (Index first = 0; first < lanes; first += together) {
    Native sums[together][parts] = {};
    for (Index row = 0; row < task.rows; ++row) {
      const Pack partner = packs(task.partners)[row];
#pragma GCC unroll 8
      for (Index draw = 0; draw < together; ++draw) {
        const Pack& taken = packs(task.vectors)[task.sources[row * lanes + first + draw]];
#pragma GCC unroll 4
        for (Index i = 0; i < parts; ++i) sums[draw][i] += taken.part[i] * partner.part[i];
      }
    }
#pragma GCC unroll 8
    for (Index draw = 0; draw < together; ++draw) {
#pragma GCC unroll 4
      for (Index i = 0; i < parts; ++i) totals[first + draw].part[i] = sums[draw][i];
    }
  }
  for (Index vector = 0; vector < lanes; ++vector) {
    packs(products)[vector] = gather([&](Index draw) { return totals[draw][vector]; });
  }
}

inline void combine(const CombinationTask& task, double* effect, double* explained) {
  with_constant<3>(task.terms, [&](auto size) {
    const Index terms = size.value > 0 ? size.value : task.terms;
    Pack along = 0.0;
    Pack squares = 0.0;
    for (Index row = 0; row < task.rows; ++row) {
      const auto term = [&](Index k) {
        return packs(task.tiles)[task.numbers[k] * task.rows + row] * task.weights[k];
      };
      Pack total = term(0);
      for (Index k = 1; k < terms; ++k) total += term(k);
      along += total * task.direction[row];
      squares += total * total;
    }
    *packs(effect) = along;
    *packs(explained) = squares;
  });
}

}  // namespace permlm::detail::PERMLM_ISA
