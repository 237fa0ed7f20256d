#include "regression/solution.hpp"

#include <cmath>

#include "numbers.hpp"

namespace permlm::detail {

Solution solve(const Regression& regression, const VectorIn& response, const Design& design,
               const Covariance& covariance, const Checkpoint& checkpoint) {
  const Factorisation& factors = regression.factors;
  const Vector whitened = regression.transform(response);
  const Vector rotated = factors.rotate(whitened);
  const double residual_length = factors.residual_length(rotated);
  const Index df = factors.residual_df();
  const double sigma = df > 0 ? residual_length / std::sqrt(df) : not_a_number;
  const bool perfect = factors.spans(rotated, length(whitened));
  const bool has_units = covariance.family.random_intercept && regression.timeline.series() > 1;
  if (!covariance.least_squares || perfect || df == 0) {
    Vector coefficients = regression.coefficients(whitened, rotated);
    Vector residuals = response - regression.fitted(coefficients);
    Uncertainty uncertainty(regression, design, sigma, residuals);
    if (has_units) uncertainty.count_units(regression, design, checkpoint);
    return {std::move(coefficients), std::move(residuals), sigma, residual_length, perfect,
            std::move(uncertainty)};
  }
  const Regression plain(design, {}, Absorbable::of_single_series, checkpoint);
  const Vector weighted = plain.transform(response);
  Vector coefficients = plain.coefficients(weighted, plain.factors.rotate(weighted));
  Vector residuals = response - plain.fitted(coefficients);
  Uncertainty uncertainty(plain, design, 1, residuals);
  uncertainty.allow_for(Sandwich(covariance, sigma, plain.timeline, plain.transform(residuals), df),
                        plain, checkpoint);
  std::optional<Uncertainty> generalised;
  if (has_units)
    generalised.emplace(regression, design, 1, residuals)
        .count_units(regression, design, checkpoint);
  return {std::move(coefficients), std::move(residuals),  sigma, residual_length, perfect,
          std::move(uncertainty),  std::move(generalised)};
}

Uncertainty least_squares_uncertainty(const Design& design, Covariance covariance, double sigma,
                                      const Checkpoint& checkpoint) {
  covariance.estimated = covariance.drops_first_rows = false;
  const Regression plain(design, {}, Absorbable::of_single_series, checkpoint);
  Uncertainty uncertainty(plain, design, 1, {});
  uncertainty.allow_for(Sandwich(covariance, sigma, plain.timeline, {}, 0), plain, checkpoint);
  return uncertainty;
}

}  // namespace permlm::detail
