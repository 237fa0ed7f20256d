// Eliminating each series' level from whitened cross products, and the derivatives of that.
//
// A series has its ones' product with themselves, its *information*, and then with each column.
// `variance` is that of a random level, or null for a fixed one, which is its limit.
#pragma once

#include "kernels/symmetric.hpp"

namespace permlm::detail::PERMLM_ISA {

inline Pack level_growth(const LevelTask& task, const Pack& information) {
  return task.variance != nullptr ? 1.0 + *packs(task.variance) * information : information;
}
inline Pack level_scale(const LevelTask& task) {
  return task.variance != nullptr ? *packs(task.variance) : Pack(1.0);
}

inline void eliminate_levels(const LevelTask& task, double* packed, double* log_det) {
  LogProduct determinant;
  const Pack* level = packs(task.products);
  for (Index s = 0; s < task.series; ++s, level += task.columns + 1) {
    const Pack growth = level_growth(task, level[0]);
    const Pack shrinkage = level_scale(task) / growth;
    determinant *= max(growth, 0.0);
    Pack* __restrict pair = packs(packed);
    for (Index i = 1; i <= task.columns; ++i) {
      const Pack coefficient = shrinkage * level[i];
      for (Index j = 1; j <= i; ++j) *pair++ -= coefficient * level[j];
    }
  }
  if (task.counted) *packs(log_det) += determinant.log();
}

inline void weigh_levels(const LevelTask& task, const double* weights, double* work,
                         double* by_variance) {
  Pack* weighted = packs(work);
  Pack total = 0.0;
  Pack* level = packs(task.products);
  for (Index s = 0; s < task.series; ++s, level += task.columns + 1) {
    const Pack left = 1.0 / level_growth(task, level[0]);
    const Pack shrinkage = level_scale(task) * left;
    symmetric_times(packs(weights), task.columns, level + 1, weighted);
    Pack form = 0.0;
    for (Index i = 0; i < task.columns; ++i) {
      form += weighted[i] * level[i + 1];
      level[i + 1] = weighted[i] * shrinkage * -2;
    }
    total += left * (level[0] - left * form);
    level[0] = shrinkage * (shrinkage * form + (task.counted ? 1.0 : 0.0));
  }
  *packs(by_variance) = total;
}

}  // namespace permlm::detail::PERMLM_ISA
