// The ingredients of the exact likelihood, for one ARMA process to a lane.
#pragma once

#include "covariance/kalman.hpp"
#include "kernels/pack.hpp"

namespace permlm::detail::PERMLM_ISA {

/// That nothing else points at the outputs lets the filter's coefficients stay in registers.
template <class Filter>
[[gnu::always_inline]] inline void filter_row(const Filter& filter, Index order, Columns data,
                                              Index row, Pack* __restrict states,
                                              Pack* __restrict errors) {
  for (Index j = 0; j < data.count; ++j) {
    const Pack value = data.values[j * data.rows + row];
    const Pack error = value - filter.predict(states + j * order);
    filter.observe(states + j * order, value, error);
    errors[j * filter_group] = error;
  }
}

/// Rows are filtered in groups, so that a cross product is loaded and stored once for each group.
template <Index Fixed>
inline void filter_rows(const FilterTask& task, Pack* work, Pack* packed, Pack& log_det) {
  const Index order = Fixed > 0 ? Fixed : task.order;
  const Index columns = task.data.count;
  Pack* states = work;
  Pack* errors = states + order * columns;
  KalmanFilter<Pack, Fixed> filter(packs(task.ar), packs(task.ma), order,
                                   errors + filter_group * columns,
                                   [](const Pack& squares) { return !(sum(squares) > forgotten); });

  for (Index i = 0; i < columns * (columns + 1) / 2; ++i) packed[i] = 0.0;
  log_det = 0.0;
  Pack determinant = 1.0;
  for (Index first = 0; first < task.data.rows; first += filter_group) {
    Pack precisions[filter_group] = {};
    for (Index k = 0; k < filter_group && first + k < task.data.rows; ++k) {
      determinant = determinant * filter.advance(task.steps[first + k]);
      precisions[k] = filter.precision();
      filter_row(filter, order, task.data, first + k, states, errors + k);
    }

    Pack* product = packed;
    for (Index i = 0; i < columns; ++i) {
      Pack weighted[filter_group];
      for (Index k = 0; k < filter_group; ++k)
        weighted[k] = errors[i * filter_group + k] * precisions[k];
      for (Index j = 0; j <= i; ++j, ++product) {
        Pack total = *product;
        for (Index k = 0; k < filter_group; ++k)
          total += weighted[k] * errors[j * filter_group + k];
        *product = total;
      }
    }

    // A logarithm is dear, so each lane's variances are multiplied up until they might overflow.
    const bool last = first + filter_group >= task.data.rows;
    if (last || !(sum(determinant) < 1e150)) {
      log_det += gather([&](Index lane) { return __builtin_log(determinant[lane]); });
      determinant = 1.0;
    }
  }
}

inline void filter_arma(const FilterTask& task, double* work, double* packed, double* log_det) {
  // The last group may be short: its weights are zero, so its errors need only be finite.
  for (Index i = 0; i < (task.order + filter_group) * task.data.count; ++i) packs(work)[i] = 0.0;
  with_constant<3>(task.order, [&](auto order) {
    filter_rows<order.value>(task, packs(work), packs(packed), *packs(log_det));
  });
}

}  // namespace permlm::detail::PERMLM_ISA
