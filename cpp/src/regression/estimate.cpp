#include "regression/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "checks.hpp"
#include "covariance/memory.hpp"
#include "dispatch.hpp"
#include "estimation/ar1_products.hpp"
#include "estimation/reduction.hpp"
#include "estimation/refit.hpp"
#include "estimation/search.hpp"
#include "families/families.hpp"
#include "regression/regression.hpp"
#include "regression/units.hpp"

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

void maximise(const CovarianceFamily& family, ProductProblem problem, const ParameterSpace& space,
              bool restricted, const Checkpoint& checkpoint, Fit& result) {
  // A fit is made once, so it takes more care than a draw, until the rows are too many for rivals.
  const Grid grid(space, problem.timeline.rows() < 2000 || family.overlaps() ||
                             is_rugged(space, problem.timeline));
  for (const bool careful : {false, true}) {
    problem.careful = careful;
    Search search(Likelihood::of(family, problem, restricted ? problem.count() - 1 : 0), space,
                  grid, nullptr, 1e-13);
    Minimum minimum = search.minimise(checkpoint);
    result.at_boundary = search.settle_on_bounds(minimum);
    result.covariance.parameters = family.parameters_at(minimum.point);
    result.iterations = minimum.iterations;
    result.converged = minimum.converged;
    if (!family.needs_care(result.covariance.parameters)) break;
  }
}

// Automatic errors are only a stand-in, whose tests hold on the boundary, and least-squares
// estimates do not rest on the search at all.
void warn_of_search(const CovarianceFamily& family, const CovarianceModel& model, Fit& result) {
  if (result.converged && !result.at_boundary) return;
  const std::string cause = family.trouble(result.covariance.parameters);
  result.at_boundary = result.at_boundary && !cause.empty();
  const Field name = text_field("process", family.name());
  if (!result.converged) {
    result.warnings.push_back(
        {"not_converged",
         "the {process} estimate did not converge in {count} iterations: " +
             (cause.empty() ? "try a simpler error model" : cause),
         {name, number_field("count", static_cast<double>(result.iterations))}});
  } else if (result.at_boundary && !model.family.automatic && !model.least_squares) {
    result.warnings.push_back(
        {"at_boundary",
         "the {process} estimate ran into the boundary. Refitted tests and intervals allow for "
         "that, but the intercept, the standard errors and the t-tests do not: " +
             cause,
         {name}});
  }
}

}  // namespace

Leftovers estimate(const VectorIn& response, const Design& design, const CovarianceModel& model,
                   const Checkpoint& checkpoint, Fit& result) {
  const bool restricted = model.estimator == Estimator::reml;
  const bool iterated = !restricted && model.estimator != Estimator::ml;
  Regression plain(design, {}, iterated ? Absorbable::none : absorbable(model), checkpoint);
  const Factorisation& factors = plain.factors;
  const FamilyPointer family = estimable_family(model, plain.timeline);
  refuse_aliases(plain.aliases(), design);
  require_free_levels(model.family, factors, plain.timeline);

  // An estimate depends on the data through these alone: a basis of the regressors, and the
  // least-squares residuals at unit length.
  const Vector weighted = plain.transform(response);
  Vector rotated = factors.rotate(weighted);
  require_residual_df(factors);
  if (factors.spans(rotated, length(weighted))) throw Error(no_variation());
  check_estimable(*family, plain.timeline, factors.residual_df());
  Vector least_squares = plain.coefficients(weighted, rotated);
  shrink(rotated, factors.residual_length(rotated));
  const Vector residuals = factors.unrotated_residual(std::move(rotated));
  if (model.family.random_intercept) {
    Units(factors, factors.basis(checkpoint), plain.timeline, plain.timeline.ones(),
          plain.absorption.factors())
        .require_variation(residuals);
  }
  Matrix data = std::move(plain.factors).into_basis(residuals, checkpoint);

  result.covariance = {
      .family = model.family,
      .estimated = true,
      .drops_first_rows = model.estimator == Estimator::cochrane_orcutt && !model.least_squares,
      .least_squares = model.least_squares};
  if (iterated) {
    iterate_rho(data, plain.timeline, model.estimator, checkpoint, result);
  } else {
    const Reduction reduction(plain.timeline, plain.absorption.factors());
    data = reduction.of_columns(std::move(data));
    ProductProblem problem{data, false, reduction.timeline(), select_kernels()};
    if (reduction.absorbs_levels())
      problem.levels = restricted ? Levels::restricted : Levels::projected;
    problem.periods = reduction.periods();
    maximise(*family, problem, {family->axes(), ar_limit, plain.timeline.series()}, restricted,
             checkpoint, result);
  }

  std::vector<double>& parameters = result.covariance.parameters;
  if (auto bounded = within_memory(parameters, model, plain.timeline); bounded != parameters) {
    parameters = std::move(bounded);
    result.at_boundary = false;
  }
  warn_of_search(*family, model, result);
  return {std::move(least_squares), std::move(data)};
}

}  // namespace permlm::detail
