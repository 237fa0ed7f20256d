#include "permlm/fit.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "checks.hpp"
#include "estimation/search.hpp"
#include "kernels/dispatch.hpp"
#include "projection/factorisation.hpp"
#include "whitening/process.hpp"
#include "whitening/whitener.hpp"

namespace permlm::detail {
namespace {

constexpr double ar_limit = 1 - 1e-6;

/// The whitened regression. Cochrane-Orcutt drops the first row of each series; zeroing it is the
/// same to least squares.
class Regression {
 public:
  Regression(const MatrixIn& regressors, Steps steps, const Arma& process, Estimator estimator,
             const Checkpoint& checkpoint)
      : whitener_(process, steps, regressors.rows()),
        dropped_(first_rows(steps, estimator)),
        factors_(whiten(regressors), checkpoint) {
    require(factors_.aliases().empty() || dropped_.empty(),
            "without the first row of each series a column is aliased; use Prais-Winsten");
    factors_.require_full_rank();
  }

  [[nodiscard]] Matrix whiten(const MatrixIn& columns) const {
    Matrix whitened = whitener_.whiten(columns);
    for (const Index row : dropped_) whitened.row(row).setZero();
    return whitened;
  }

  [[nodiscard]] const Whitener& whitener() const { return whitener_; }
  [[nodiscard]] const Factorisation& factors() const { return factors_; }
  [[nodiscard]] Index dropped() const { return std::ssize(dropped_); }

 private:
  static Indices first_rows(Steps steps, Estimator estimator) {
    Indices rows;
    for (Index row = 0; estimator == Estimator::cochrane_orcutt && row < std::ssize(steps); ++row) {
      if (steps[row] == 0) rows.push_back(row);
    }
    return rows;
  }

  Whitener whitener_;
  Indices dropped_;
  Factorisation factors_;
};

double lag_one_slope(const Vector& residuals, Steps steps) {
  double products = 0;
  double squares = 0;
  for (Index row = 1; row < residuals.size(); ++row) {
    if (steps[row] != 1) continue;
    products += residuals[row] * residuals[row - 1];
    squares += residuals[row - 1] * residuals[row - 1];
  }
  require(squares > 0, "this estimator needs rows one period apart, with residuals; use REML");
  return std::clamp(products / squares, -ar_limit, ar_limit);
}

void iterate_rho(const Matrix& basis, const Vector& residuals, Steps steps, Estimator estimator,
                 const Checkpoint& checkpoint, Fit& result) {
  double rho = lag_one_slope(residuals, steps);
  result.converged = estimator == Estimator::two_step;
  result.at_boundary = std::abs(rho) == ar_limit;
  for (result.iterations = 1; !result.converged && result.iterations < 5000; ++result.iterations) {
    const Regression regression(basis, steps, {.ar = {rho}}, estimator, checkpoint);
    const Vector shift = regression.factors().solve(regression.whiten(residuals));
    const double next = lag_one_slope(residuals - basis * shift, steps);
    result.converged = std::abs(next - rho) < 1e-11;
    rho = next;
    // A pass beyond 1 is a sign of a unit root even if later ones settle just inside.
    result.at_boundary = result.at_boundary || std::abs(rho) == ar_limit;
  }
  result.process = {.ar = {rho}};
}

void estimate_process(const VectorIn& response, const MatrixIn& regressors, Steps steps,
                      const ErrorModel& errors, const Checkpoint& checkpoint, Fit& result) {
  const Factorisation factors(regressors, checkpoint);
  factors.require_full_rank();
  require_variation(factors, response);
  const ParameterSpace space{.ar_order = static_cast<Index>(errors.ar_order),
                             .ma_order = static_cast<Index>(errors.ma_order),
                             .ar_limit = ar_limit};
  check_estimable(space, steps, factors.rows() - factors.rank());

  // The estimate depends on the data through the span and the residuals alone.
  const Matrix basis = factors.basis(checkpoint);
  const Vector residuals = factors.residual(response / length(response)).normalized();
  if (errors.estimator != Estimator::reml && errors.estimator != Estimator::ml) {
    iterate_rho(basis, residuals, steps, errors.estimator, checkpoint, result);
    return;
  }
  const Index restricted = errors.estimator == Estimator::reml ? basis.cols() : 0;
  Search search(Likelihood(basis, restricted, steps, space, select_kernels()));
  search.scan(residuals, checkpoint);
  Minimum minimum = search.minimise(Search::full, checkpoint);
  result.at_boundary = search.settle_on_bounds(Search::full, minimum, checkpoint);
  result.process = space.process(minimum.point);
  result.iterations = minimum.iterations;
  result.converged = minimum.converged;
}

double log_likelihood(const Regression& regression, double residual_length, Estimator estimator,
                      const Arma& process) {
  const Factorisation& factors = regression.factors();
  const bool restricted = estimator == Estimator::reml;
  const auto count = static_cast<double>(factors.rows() - regression.dropped() -
                                         (restricted ? factors.rank() : 0));
  double deviance =
      count * (std::log(2 * std::numbers::pi / count) + 2 * std::log(residual_length) + 1);
  deviance += regression.whitener().log_determinant();
  if (restricted) deviance += factors.log_determinant();
  if (regression.dropped() > 0) {
    deviance +=
        static_cast<double>(regression.dropped()) * std::log1p(-process.ar[0] * process.ar[0]);
  }
  return -deviance / 2;
}

}  // namespace
}  // namespace permlm::detail

permlm::Fit permlm::fit(std::span<const double> response, const Design& design,
                        const ErrorModel& errors, const Progress& progress) {
  using namespace detail;
  check_design(design);
  check_response(response, design.regressors.rows);
  check_errors(errors);
  Watch watch(progress);
  const auto y = view(response);
  const auto regressors = view(design.regressors);
  const auto steps = explicit_steps(design.steps, y.size());

  Fit result;
  result.process = errors.process;
  if (errors.estimator != Estimator::fixed) {
    estimate_process(y, regressors, steps, errors, watch.checkpoint(), result);
  }

  const Regression regression(regressors, steps, result.process, errors.estimator,
                              watch.checkpoint());
  const Factorisation& factors = regression.factors();
  const Vector whitened = regression.whiten(y);
  const Vector coefficients = factors.solve(whitened);
  const Vector residuals = y - regressors * coefficients;
  const double residual_length = length(factors.residual(whitened));

  result.df_resid = y.size() - regression.dropped() - factors.rank();
  // Whitening magnifies rounding, so a perfect fit is best seen in the data as they came.
  const bool independent = result.process.ar.empty() && result.process.ma.empty();
  result.perfect = independent
                       ? factors.spans(y)
                       : errors.estimator == Estimator::fixed && Factorisation(regressors).spans(y);
  result.sigma = result.df_resid > 0 ? residual_length / std::sqrt(result.df_resid)
                                     : std::numeric_limits<double>::quiet_NaN();
  result.coefficients = to_vector(coefficients);
  result.std_errors = to_vector((result.sigma * factors.unit_std_errors()).eval());
  result.residuals = to_vector(residuals);
  result.innovations = to_vector(regression.whitener().whiten(residuals));
  result.loglik = log_likelihood(regression, residual_length, errors.estimator, result.process);
  return result;
}
