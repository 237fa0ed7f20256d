// Eight vectors under one shuffle, projected where they lie. Here a lane holds a vector, so that a
// row of all eight is one load, wherever a draw takes it from.
#pragma once

#include "kernels/project.hpp"

namespace permlm::detail::PERMLM_ISA {

/// A register whose upper half would be idle holds two draws instead. Only AVX2 gains by that.
template <Index Shared>
inline Native gather_part(const GatherTask& task, const std::int32_t* sources, Index part) {
  const Native first = packs(task.vectors)[sources[0]].part[part];
#if PERMLM_VECTOR_BYTES == 32
  if constexpr (Shared == 2) {
    return __builtin_shufflevector(first, packs(task.vectors)[sources[1]].part[part], 0, 1, 4, 5);
  }
#endif
  return first;
}

/// Two registers against `Count` columns, as in `project_panel`. They hold one part of the vectors,
/// each for `Shared` draws from `first` on.
template <Index Count, Index Shared>
inline void gather_panel(const GatherTask& task, Index first, Index part, Index column,
                         Pack* effects, Pack* explained) {
  const Index rows = task.basis.rows;
  const double* columns = task.basis.values + column * rows;
  Native sums[Count][2] = {};
  for (Index row = 0; row < rows; ++row) {
    const std::int32_t* sources = task.sources + row * lanes + first;
    const Native values[] = {gather_part<Shared>(task, sources, part),
                             gather_part<Shared>(task, sources + Shared, part)};
#pragma GCC unroll 6
    for (Index j = 0; j < Count; ++j) {
      const double entry = columns[j * rows + row];
      for (Index i = 0; i < 2; ++i) sums[j][i] += values[i] * entry;
    }
  }
#pragma GCC unroll 4
  for (Index draw = 0; draw < 2 * Shared; ++draw) {
#pragma GCC unroll 6
    for (Index j = 0; j < Count; ++j) {
      Native own = sums[j][draw / Shared];
#if PERMLM_VECTOR_BYTES == 32
      if (draw % Shared == 1) own = __builtin_shufflevector(own, own, 2, 3, 2, 3);
#endif
      effects[first + draw].part[part] += own * packs(task.directions)[column + j].part[part];
      explained[first + draw].part[part] += own * own;
    }
  }
}

inline void project_gathered(const GatherTask& task, double* effects, double* explained) {
  Pack along[lanes];
  Pack squares[lanes];
  for (Index draw = 0; draw < lanes; ++draw) along[draw] = squares[draw] = 0.0;
  in_panels(task.basis.count, [&](auto size, Index column) {
    for (Index part = 0; part * width < task.count; ++part) {
      const bool half = width == 4 && task.count - part * width <= 2;
      for (Index first = 0; first < lanes; first += half ? 4 : 2) {
        if (half) {
          gather_panel<size.value, 2>(task, first, part, column, along, squares);
        } else {
          gather_panel<size.value, 1>(task, first, part, column, along, squares);
        }
      }
    }
  });
  for (Index vector = 0; vector < task.count; ++vector) {
    packs(effects)[vector] = gather([&](Index draw) { return along[draw][vector]; });
    packs(explained)[vector] = gather([&](Index draw) { return squares[draw][vector]; });
  }
}

inline void to_integers(const double* tile, Index rows, std::int32_t* integers) {
  for (Index i = 0; i < rows * lanes; ++i) integers[i] = static_cast<std::int32_t>(tile[i]);
}

}  // namespace permlm::detail::PERMLM_ISA
