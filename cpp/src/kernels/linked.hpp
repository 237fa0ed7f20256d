// Processes in which the last rows say all that the past can: whitening, its derivatives, and back.
#pragma once

#include "kernels/symmetric.hpp"

namespace permlm::detail::PERMLM_ISA {

/// Calls `visit(j, values)` for each column, the lanes' own last.
template <class Visit>
[[gnu::always_inline]] inline void each_column(const LinkTask& task, const double* own,
                                               Visit visit) {
  for (Index j = 0; j < task.data.count; ++j) visit(j, task.data.values + j * task.data.rows);
  if (own != nullptr) visit(task.data.count, packs(own));
}

inline void whiten_linked(const LinkTask& task, const double* links, const double* scales,
                          const double* own, double* whitened) {
  const Index rows = task.data.rows;
  each_column(task, own, [&](Index j, const auto* values) {
    Pack* __restrict column = packs(whitened) + j * rows;
    Pack before = 0.0;
    for (Index row = 0; row < rows; ++row) {
      const Pack value = values[row];
      const Index kind = task.kinds[row];
      column[row] = (value - packs(links)[kind] * before) * packs(scales)[kind];
      before = value;
    }
  });
}

inline void solve_stencil(const double* scales, const Index* starts, const double* earlier,
                          Index rows, double* tile) {
  Pack* series = packs(tile);
  for (Index row = 0; row < rows; ++row) {
    Pack value = series[row];
    // The nearest row comes last, so that the next need not wait for the whole sum.
    for (Index lag = starts[row + 1] - starts[row]; lag > 0; --lag)
      value -= series[row - lag] * earlier[starts[row] + lag - 1];
    series[row] = value * scales[row];
  }
}

inline void weigh_linked(const LinkTask& task, const double* own, const double* whitened,
                         const double* weights, double* by_links, double* by_scales) {
  const Index rows = task.data.rows;
  const Index count = task.data.count + (own != nullptr ? 1 : 0);
  const Pack* columns = packs(whitened);
  for (Index row = 0; row < rows; ++row) {
    Pack by_link = 0.0;
    Pack by_scale = 0.0;
    each_column(task, own, [&](Index j, const auto* values) {
      Pack weighted = 0.0;
      for (Index i = 0; i < count; ++i)
        weighted += packs(weights)[packed_at(i, j)] * columns[i * rows + row];
      by_link += weighted * values[row > 0 ? row - 1 : 0];
      by_scale += weighted * columns[j * rows + row];
    });
    packs(by_links)[task.kinds[row]] += by_link;
    packs(by_scales)[task.kinds[row]] += by_scale;
  }
}

}  // namespace permlm::detail::PERMLM_ISA
