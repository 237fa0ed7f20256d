// Many responses against one batch of draws.
#pragma once

#include "kernels/project.hpp"

namespace permlm::detail::PERMLM_ISA {

/// A panel of responses stays in the first-level cache while the basis tiles stream past it.
inline void correlate(const double* bases, Index count, Index tested, bool oriented,
                      Columns responses, double* correlations) {
  const Index rows = responses.rows;
  for (Index first = 0; first < responses.count; first += panel_columns) {
    const Index left = responses.count - first;
    const Columns panel{responses.values + first * rows, rows,
                        left < panel_columns ? left : panel_columns};
    Pack products[panel_columns];
    Pack nuisance_ss[panel_columns] = {};
    Pack tested_ss[panel_columns] = {};
    for (Index k = 0; k < count; ++k) {
      project(bases + k * rows * lanes, panel, reinterpret_cast<double*>(products));
      Pack* squares = k < count - tested ? nuisance_ss : tested_ss;
      for (Index j = 0; j < panel.count; ++j) squares[j] += products[j] * products[j];
    }
    for (Index j = 0; j < panel.count; ++j) {
      // A draw that lies in the nuisance space leaves only rounding, above and below the line.
      const Pack size = sqrt(tested_ss[j] / max(1.0 - nuisance_ss[j], 1e-12));
      packs(correlations)[first + j] =
          oriented ? if_less(products[j], 0.0, 0.0 - size, size) : size;
    }
  }
}

inline void count_exceedances(const ExceedanceTask& task, Index used_lanes, double* maxima) {
  const Pack used = gather([&](Index lane) { return lane < used_lanes ? 1.0 : 0.0; });
  Pack largest = *packs(maxima);
  for (Index j = 0; j < task.responses; ++j) {
    const Pack score = packs(task.scores)[j];
    largest = max(largest, score);
    // One sum across the lanes serves both counts, as two digits in base 16.
    const auto counts =
        static_cast<Index>(sum(if_less(score, task.critical[j], 0.0, used) +
                               if_less(largest, task.critical[j], 0.0, used * 16.0)));
    task.own[j] += counts & 15;
    task.stepdown[j] += counts >> 4;
  }
  *packs(maxima) = largest;
}

}  // namespace permlm::detail::PERMLM_ISA
