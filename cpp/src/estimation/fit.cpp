#include "permlm/fit.hpp"

#include <cmath>
#include <numbers>

#include "checks.hpp"
#include "covariance/seasonal.hpp"
#include "estimation/estimate.hpp"
#include "numbers.hpp"
#include "projection/uncertainty.hpp"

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

}  // namespace
}  // namespace permlm::detail

permlm::Fit permlm::fit(std::span<const double> response, const Design& design,
                        const Errors& errors, const Progress& progress) {
  using namespace detail;
  check_design(design);
  check_errors(design, errors);
  check_response(response, design.regressors.rows);
  Watch watch(progress);
  const auto y = view(response);

  Fit result;
  const auto* model = std::get_if<CovarianceModel>(&errors);
  if (model != nullptr) {
    estimate(y, design, *model, watch.checkpoint(), result);
  } else {
    result.covariance = known_part(errors);
    result.warnings = taken_as_known(result.covariance);
  }
  const Covariance& covariance = result.covariance;
  const Regression regression(design, covariance, watch.checkpoint());
  const Factorisation& factors = regression.factors;
  if (covariance.family.name == "arma") {
    result.process = arma_orders(covariance.family.orders).multiplied(covariance.parameters);
  }
  require(factors.aliases().empty() || regression.transform.dropped() == 0, "aliased_by_dropping",
          "without the first row of each series a column is aliased; use Prais-Winsten");
  refuse_aliases(regression.aliases(), design);

  const Vector whitened = regression.transform(y);
  const Vector rotated = factors.rotate(whitened);
  const Vector coefficients = regression.coefficients(whitened, rotated);
  const Vector residuals = y - regression.fitted(coefficients);
  result.df_resid = factors.residual_df();
  const double residual_length = factors.residual_length(rotated);

  // Whitening magnifies rounding, so a perfect fit is looked for in the data as they came, too.
  // Estimating has done that already.
  result.perfect = factors.spans(rotated, length(whitened));
  if (!result.perfect && model == nullptr && !covariance.parameters.empty()) {
    const Regression plain(design, {}, watch.checkpoint());
    result.perfect = plain.factors.spans(plain.transform(y));
  }
  if (result.df_resid == 0 || result.perfect || y.minCoeff() == y.maxCoeff()) {
    result.degeneracy = result.df_resid == 0 ? no_residual_df() : no_variation();
    const auto& [code, cause, fields] = *result.degeneracy;
    if (result.perfect) result.warnings = {{code, "the standard errors mean nothing: " + cause}};
  }
  result.sigma = result.df_resid > 0 ? residual_length / std::sqrt(result.df_resid) : not_a_number;
  result.coefficients = to_vector(coefficients);
  result.std_errors = to_vector(Uncertainty(regression, design, result.sigma, residuals).of_each());
  result.residuals = to_vector(residuals);
  result.innovations = to_vector(regression.transform.whiten(residuals));
  const bool restricted = model != nullptr && model->estimator == Estimator::reml;
  result.loglik = log_likelihood(regression, residual_length, restricted, covariance);
  return result;
}
