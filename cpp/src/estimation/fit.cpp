#include "permlm/fit.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "checks.hpp"
#include "estimation/search.hpp"
#include "kernels/dispatch.hpp"
#include "numbers.hpp"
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

/// The combination of the columns that is the last one's residual, from their factorised products.
Vector residual_weights(const Tile& factor, Index columns) {
  Vector weights = Vector::Unit(columns, columns - 1);
  for (Index i = columns - 1; i > 0; --i) {
    for (Index j = 0; j < i; ++j) weights[j] -= weights[i] * factor(0, packed_index(i, j));
  }
  return weights;
}

void iterate_rho(const Matrix& data, Steps steps, Estimator estimator, const Checkpoint& checkpoint,
                 Fit& result) {
  const Kernels& kernels = select_kernels();
  Ar1Products products(steps, estimator != Estimator::cochrane_orcutt, kernels);
  products.update(data);
  Tile factor(lanes, packed_size(data.cols()));
  Vector weights = Vector::Unit(data.cols(), data.cols() - 1);
  double rho = 0;
  for (result.iterations = 1;; ++result.iterations) {
    const double previous =
        std::exchange(rho, std::clamp(products.lag_one_slope(weights), -ar_limit, ar_limit));
    // A pass beyond 1 is a sign of a unit root even if later ones settle just inside.
    result.at_boundary = result.at_boundary || std::abs(rho) == ar_limit;
    result.converged = estimator == Estimator::two_step ||
                       (result.iterations > 1 && std::abs(rho - previous) < 1e-11);
    if (result.converged || result.iterations == 5000) break;

    checkpoint();
    products.evaluate(Lanes::Constant(1 - rho), factor);
    kernels.factorise(factor.data(), data.cols(), 1e-30);
    weights = residual_weights(factor, data.cols());
  }
  result.process = {.ar = {rho}};
}

/// An estimate depends on the data through these alone: a basis of the regressors, and the
/// least-squares residuals at unit length.
Matrix basis_and_residuals(const VectorIn& response, const MatrixIn& regressors,
                           const Checkpoint& checkpoint) {
  const Factorisation factors(regressors, checkpoint);
  factors.require_full_rank();
  require_variation(factors, response);
  Matrix data = factors.basis(checkpoint, 1);
  data.rightCols<1>() = factors.residual(response);
  shrink(data.rightCols<1>(), length(data.rightCols<1>()));
  return data;
}

void estimate_process(Matrix data, Steps steps, const ErrorModel& errors,
                      const Checkpoint& checkpoint, Fit& result) {
  const Index columns = data.cols() - 1;
  const ParameterSpace space{.ar_order = static_cast<Index>(errors.ar_order),
                             .ma_order = static_cast<Index>(errors.ma_order),
                             .ar_limit = ar_limit};
  check_estimable(space, steps, data.rows() - columns);
  if (errors.estimator != Estimator::reml && errors.estimator != Estimator::ml) {
    iterate_rho(data, steps, errors.estimator, checkpoint, result);
    return;
  }
  const Index restricted = errors.estimator == Estimator::reml ? columns : 0;
  Search search(Likelihood(std::move(data), restricted, steps, space, select_kernels()));
  search.scan(checkpoint);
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
    estimate_process(basis_and_residuals(y, regressors, watch.checkpoint()), steps, errors,
                     watch.checkpoint(), result);
  }

  const Regression regression(regressors, steps, result.process, errors.estimator,
                              watch.checkpoint());
  const Factorisation& factors = regression.factors();
  const Vector whitened = regression.whiten(y);
  const Vector rotated = factors.rotate(whitened);
  const Vector coefficients = factors.solve(rotated);
  const Vector residuals = y - regressors * coefficients;
  const double residual_length = length(rotated.tail(y.size() - factors.rank()));

  result.df_resid = y.size() - regression.dropped() - factors.rank();
  // Whitening magnifies rounding, so a perfect fit is looked for in the data as they came, too.
  // Estimating has done that already.
  const bool whitening = !result.process.ar.empty() || !result.process.ma.empty();
  result.perfect = factors.spans(whitened) || (whitening && errors.estimator == Estimator::fixed &&
                                               Factorisation(regressors).spans(y));
  result.sigma = result.df_resid > 0 ? residual_length / std::sqrt(result.df_resid) : not_a_number;
  result.coefficients = to_vector(coefficients);
  result.std_errors = to_vector((result.sigma * factors.unit_std_errors()).eval());
  result.residuals = to_vector(residuals);
  result.innovations = to_vector(regression.whitener().whiten(residuals));
  result.loglik = log_likelihood(regression, residual_length, errors.estimator, result.process);
  return result;
}
