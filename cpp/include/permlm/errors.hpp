// Shorthands for ARMA errors. covariance.hpp has every family.
#pragma once

#include <cstddef>
#include <vector>

#include "permlm/design.hpp"

namespace permlm {

/// u[t] = ar[0] u[t-1] + ... + e[t] + ma[0] e[t-1] + ...; no coefficients means independent errors.
struct Arma {
  std::vector<double> ar = {};
  std::vector<double> ma = {};
};

/// The last three apply to AR(1) alone.
enum class Estimator { fixed, reml, ml, prais_winsten, two_step, cochrane_orcutt };

/// A known process, or the orders of one to estimate. The default is independent errors.
struct ErrorModel {
  Estimator estimator = Estimator::fixed;
  Arma process = {};  ///< Read when the estimator is `fixed`; otherwise the two orders are.
  std::size_t ar_order = 0;
  std::size_t ma_order = 0;

  static ErrorModel known(const Arma& process) { return {.process = process}; }
  static ErrorModel estimated(std::size_t ar, std::size_t ma, Estimator by = Estimator::reml) {
    return {.estimator = by, .ar_order = ar, .ma_order = ma};
  }
};

/// Each column's innovations: the solve with the Cholesky factor of the process's covariance, at
/// unit innovation variance. The result is laid out as `columns` is.
std::vector<double> whiten(MatrixView columns, const Arma& process, Steps steps = {});

/// The inverse of `whiten`.
std::vector<double> recolour(MatrixView innovations, const Arma& process, Steps steps = {});

/// The autocovariances at lags 0 to `max_lag`, at unit innovation variance.
std::vector<double> autocovariances(const Arma& process, std::size_t max_lag);

}  // namespace permlm
