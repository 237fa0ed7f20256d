// Eight vectors under one shuffle, projected where they lie. Here a lane holds a vector, so that a
// row of all eight is one load, wherever a draw takes it from.
#pragma once

#include "kernels/project.hpp"

namespace permlm::detail::PERMLM_ISA {

/// Two registers against `Count` columns, as in `project_panel`. `first` counts the registers of
/// all draws in turn.
template <Index Count>
inline void gather_panel(const GatherTask& task, Index first, Index column, Pack* effects,
                         Pack* explained) {
  const Index rows = task.basis.rows;
  const double* columns = task.basis.values + column * rows;
  Native sums[Count][2] = {};
  for (Index row = 0; row < rows; ++row) {
    Native values[2];
    for (Index i = 0; i < 2; ++i) {
      const Index source = task.sources[row * lanes + (first + (parts == 1 ? i : 0)) / parts];
      values[i] = packs(task.vectors)[source].part[parts == 1 ? 0 : first % parts + i];
    }
#pragma GCC unroll 6
    for (Index j = 0; j < Count; ++j) {
      const double entry = columns[j * rows + row];
      for (Index i = 0; i < 2; ++i) sums[j][i] += values[i] * entry;
    }
  }
#pragma GCC unroll 6
  for (Index j = 0; j < Count; ++j) {
    for (Index i = 0; i < 2; ++i) {
      const Index draw = (first + i) / parts;
      const Index part = (first + i) % parts;
      effects[draw].part[part] += sums[j][i] * packs(task.directions)[column + j].part[part];
      explained[draw].part[part] += sums[j][i] * sums[j][i];
    }
  }
}

inline void project_gathered(const GatherTask& task, double* effects, double* explained) {
  Pack along[lanes];
  Pack squares[lanes];
  for (Index draw = 0; draw < lanes; ++draw) along[draw] = squares[draw] = 0.0;
  in_panels(task.basis.count, [&](auto size, Index column) {
    for (Index first = 0; first < lanes * parts; first += 2) {
      gather_panel<size.value>(task, first, column, along, squares);
    }
  });
  for (Index vector = 0; vector < lanes; ++vector) {
    packs(effects)[vector] = gather([&](Index draw) { return along[draw][vector]; });
    packs(explained)[vector] = gather([&](Index draw) { return squares[draw][vector]; });
  }
}

inline void to_integers(const double* tile, Index rows, std::int32_t* integers) {
  for (Index i = 0; i < rows * lanes; ++i) integers[i] = static_cast<std::int32_t>(tile[i]);
}

}  // namespace permlm::detail::PERMLM_ISA
