#include "permlm/fit.hpp"

#include <cmath>
#include <numbers>
#include <utility>

#include "checks.hpp"
#include "covariance/seasonal.hpp"
#include "regression/contradiction.hpp"
#include "regression/estimate.hpp"
#include "regression/solution.hpp"
#include "room.hpp"

namespace permlm::detail {
namespace {

double log_likelihood(const Regression& regression, double residual_length, bool restricted,
                      const Covariance& covariance) {
  const Factorisation& factors = regression.factors;
  const auto count = static_cast<double>(restricted ? factors.residual_df() : factors.rows());
  double deviance =
      count * (std::log(2 * std::numbers::pi / count) + 2 * std::log(residual_length) + 1);
  deviance += regression.transform.log_determinant();
  if (restricted) deviance += regression.log_determinant();
  if (const Index dropped = regression.transform.dropped(); dropped > 0) {
    deviance -= static_cast<double>(dropped) * std::log(covariance.autocovariances(0)[0]);
  }
  return -deviance / 2;
}

double residual_sd(const Regression& regression, const Design& design, const Vector& residuals) {
  const double size = length(residuals);
  if (design.strata.empty() || size == 0) return size / std::sqrt(regression.factors.residual_df());
  const Strata strata(design);
  const auto [sum_sq, df] =
      strata.unexplained(regression.transform(residuals / size), regression.factors.rank());
  return size * std::sqrt(sum_sq / df / strata.trials());
}

}  // namespace

Fit fit_at(std::span<const double> response, const Design& design, const Errors& errors,
           const Covariance* found, const Progress& progress) {
  check_design(design);
  check_errors(design, errors);
  check_response(response, design.regressors.rows);
  Watch watch(progress);
  const auto y = view(response);

  Fit result;
  Leftovers left;
  Vector& least_squares = left.least_squares;
  const auto* model = std::get_if<CovarianceModel>(&errors);
  require_room(design.regressors, 1, 4);
  if (found != nullptr) {
    result.covariance = *found;
  } else if (model != nullptr) {
    left = estimate(y, design, *model, watch.checkpoint(), result);
  } else {
    result.covariance = known_part(errors);
    result.warnings = taken_as_known(result.covariance);
  }
  const Covariance& covariance = result.covariance;
  const Regression regression(design, covariance, watch.checkpoint(), std::move(left.spent));
  const Factorisation& factors = regression.factors;
  if (covariance.family.name == "arma") {
    result.process = arma_orders(covariance.family.orders).multiplied(covariance.parameters);
  }
  require(factors.aliases().empty() || regression.transform.dropped() == 0, "aliased_by_dropping",
          "without the first row of each series a column is aliased; use Prais-Winsten");
  refuse_aliases(regression.aliases(), design);

  const Solution solution = solve(regression, y, design, covariance, watch.checkpoint());
  result.df_resid = factors.residual_df();

  // Whitening magnifies rounding, so a perfect fit is looked for in the data as they came, too.
  // Estimating has done that already.
  result.perfect = solution.perfect;
  if (!result.perfect && model == nullptr && !covariance.parameters.empty()) {
    const Regression plain(design, {}, watch.checkpoint());
    const Vector weighted = plain.transform(y);
    const Vector rotated = plain.factors.rotate(weighted);
    result.perfect = plain.factors.spans(rotated, length(weighted));
    least_squares = plain.coefficients(weighted, rotated);
  }
  if (result.df_resid == 0 || result.perfect || y.minCoeff() == y.maxCoeff()) {
    result.degeneracy = result.df_resid == 0 ? no_residual_df() : no_variation();
    const auto& [code, cause, fields] = *result.degeneracy;
    if (result.perfect) result.warnings = {{code, "the standard errors mean nothing: " + cause}};
  }
  result.sigma = solution.sigma;
  result.coefficients = to_vector(solution.coefficients);
  result.std_errors = to_vector(solution.uncertainty.of_each());
  for (Index k = 0; covariance.family.random_intercept && k < solution.coefficients.size(); ++k) {
    result.coefficient_dfs.push_back(std::round(solution.df({{k, 1}})));
  }
  result.residual_sd = residual_sd(regression, design, solution.residuals);
  result.residuals = to_vector(solution.residuals);
  result.innovations = to_vector(regression.transform.whiten(solution.residuals));
  const bool restricted = model != nullptr && model->estimator == Estimator::reml;
  result.loglik = log_likelihood(regression, solution.residual_length, restricted, covariance);
  if (covariance.least_squares || result.degeneracy || !covariance.family.is_serial())
    return result;
  result.displacement = displacement(result);
  if (found == nullptr) {
    append(result.warnings,
           contradiction(result, least_squares, regression, design, watch.checkpoint()));
  }
  return result;
}

}  // namespace permlm::detail

permlm::Fit permlm::fit(std::span<const double> response, const Design& design,
                        const Errors& errors, const Progress& progress) {
  return detail::fit_at(response, design, errors, nullptr, progress);
}
