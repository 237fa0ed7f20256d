#include "permlm/fit.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "checks.hpp"
#include "covariance/seasonal.hpp"
#include "covariance/transform.hpp"
#include "estimation/ar1_products.hpp"
#include "estimation/search.hpp"
#include "kernels/dispatch.hpp"
#include "numbers.hpp"
#include "projection/factorisation.hpp"

namespace permlm::detail {
namespace {

constexpr double ar_limit = 1 - 1e-6;

/// The combination of the columns that is the last one's residual, from their factorised products.
Vector residual_weights(const Tile& factor, Index columns) {
  Vector weights = Vector::Unit(columns, columns - 1);
  for (Index i = columns - 1; i > 0; --i) {
    for (Index j = 0; j < i; ++j) weights[j] -= weights[i] * factor(0, packed_index(i, j));
  }
  return weights;
}

void iterate_rho(const Matrix& data, const Timeline& timeline, Estimator estimator,
                 const Checkpoint& checkpoint, Fit& result) {
  const Kernels& kernels = select_kernels();
  const Ar1Products products({data, false, timeline, kernels},
                             estimator != Estimator::cochrane_orcutt);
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
    products.at(Lanes::Constant(1 - rho), factor);
    kernels.factorise(factor.data(), data.cols(), 1e-30);
    weights = residual_weights(factor, data.cols());
  }
  result.covariance.parameters = {rho};
}

/// An estimate depends on the data through these alone: a basis of the regressors, and the
/// least-squares residuals at unit length.
Matrix basis_and_residuals(const VectorIn& response, const Design& design,
                           const Checkpoint& checkpoint) {
  const Factorisation factors(view(design.regressors), checkpoint);
  refuse_aliases(factors.aliases(), design);
  require_variation(factors, response);
  Matrix data = factors.basis(checkpoint, 1);
  data.rightCols<1>() = factors.residual(response);
  shrink(data.rightCols<1>(), length(data.rightCols<1>()));
  return data;
}

void estimate(const VectorIn& response, const Design& design, const Timeline& timeline,
              const CovarianceModel& model, const Checkpoint& checkpoint, Fit& result) {
  const FamilyPointer family = estimable_family(model);
  const Matrix data = basis_and_residuals(response, design, checkpoint);
  const Index columns = data.cols() - 1;
  const ParameterSpace space{family->axes(), ar_limit};
  check_estimable(space, timeline, data.rows() - columns);
  result.covariance = {.family = model.family,
                       .estimated = true,
                       .drops_first_rows = model.estimator == Estimator::cochrane_orcutt};
  if (model.estimator == Estimator::reml || model.estimator == Estimator::ml) {
    const Index restricted = model.estimator == Estimator::reml ? columns : 0;
    const Grid grid(space, true);
    for (const bool careful : {false, true}) {
      const ProductProblem problem{data, false, timeline, select_kernels(), careful};
      Search search(Likelihood(make_products(*family, problem), problem, restricted), space, grid,
                    nullptr, 1e-13);
      Minimum minimum = search.minimise(checkpoint);
      result.at_boundary = search.settle_on_bounds(minimum);
      result.covariance.parameters = family->parameters_at(minimum.point);
      result.iterations = minimum.iterations;
      result.converged = minimum.converged;
      if (!family->needs_care(result.covariance.parameters)) break;
    }
  } else {
    iterate_rho(data, timeline, model.estimator, checkpoint, result);
  }

  if (result.converged && !result.at_boundary) return;
  result.warnings.push_back(
      {result.converged ? "at_boundary" : "not_converged",
       result.converged ? "the {errors} estimate ran into the boundary: {cause}"
                        : "the {errors} estimate did not converge in {count} iterations: {cause}",
       {text_field("errors", family->name()),
        number_field("count", static_cast<double>(result.iterations)),
        text_field("cause", family->trouble(result.covariance.parameters))}});
}

double log_likelihood(const Factorisation& factors, const Transform& transform,
                      double residual_length, bool restricted, const Covariance& covariance) {
  const auto count = static_cast<double>(factors.rows() - (restricted ? factors.rank() : 0));
  double deviance =
      count * (std::log(2 * std::numbers::pi / count) + 2 * std::log(residual_length) + 1);
  deviance += transform.whitener().log_determinant();
  if (restricted) deviance += factors.log_determinant();
  if (transform.dropped() > 0) {
    deviance -=
        static_cast<double>(transform.dropped()) * std::log(covariance.autocovariances(0)[0]);
  }
  return -deviance / 2;
}

}  // namespace
}  // namespace permlm::detail

permlm::Fit permlm::fit(std::span<const double> response, const Design& design,
                        const Errors& errors, const Progress& progress) {
  using namespace detail;
  check_design(design);
  check_response(response, design.regressors.rows);
  Watch watch(progress);
  const auto y = view(response);
  const auto regressors = view(design.regressors);
  const Timeline timeline(design);

  Fit result;
  const auto* model = std::get_if<CovarianceModel>(&errors);
  if (model != nullptr) {
    estimate(y, design, timeline, *model, watch.checkpoint(), result);
  } else {
    result.covariance = known_part(errors);
    result.warnings = taken_as_known(result.covariance);
  }
  const Covariance& covariance = result.covariance;
  const Transform transform(covariance, timeline);
  if (covariance.family.name == "arma") {
    result.process = arma_orders(covariance.family.orders).multiplied(covariance.parameters);
  }

  const Factorisation factors(transform(regressors), watch.checkpoint());
  require(factors.aliases().empty() || transform.dropped() == 0, "aliased_by_dropping",
          "without the first row of each series a column is aliased; use Prais-Winsten");
  refuse_aliases(factors.aliases(), design);
  const Vector whitened = transform(y);
  const Vector rotated = factors.rotate(whitened);
  const Vector coefficients = factors.solve(rotated);
  const Vector residuals = y - regressors * coefficients;
  result.df_resid = factors.rows() - factors.rank();
  const double residual_length = length(rotated.tail(result.df_resid));

  // Whitening magnifies rounding, so a perfect fit is looked for in the data as they came, too.
  // Estimating has done that already.
  const bool whitened_as_given = model == nullptr && !covariance.parameters.empty();
  result.perfect =
      factors.spans(whitened) || (whitened_as_given && Factorisation(regressors).spans(y));
  if (result.df_resid == 0 || result.perfect || y.minCoeff() == y.maxCoeff()) {
    result.degeneracy = result.df_resid == 0 ? no_residual_df() : no_variation();
    const auto& [code, cause, fields] = *result.degeneracy;
    if (result.perfect) result.warnings = {{code, "the standard errors mean nothing: " + cause}};
  }
  result.sigma = result.df_resid > 0 ? residual_length / std::sqrt(result.df_resid) : not_a_number;
  result.coefficients = to_vector(coefficients);
  result.std_errors = to_vector((result.sigma * factors.unit_std_errors()).eval());
  result.residuals = to_vector(residuals);
  result.innovations = to_vector(transform.whitener().whiten(residuals));
  const bool restricted = model != nullptr && model->estimator == Estimator::reml;
  result.loglik = log_likelihood(factors, transform, residual_length, restricted, covariance);
  return result;
}
