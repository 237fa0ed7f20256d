#include <array>
#include <cmath>

#include "checks.hpp"
#include "covariance/transform.hpp"
#include "permlm/anova.hpp"
#include "permlm/quadform.hpp"
#include "projection/contrast.hpp"
#include "projection/partition.hpp"
#include "schemes/terms.hpp"

namespace permlm {

FTest f_test(std::span<const double> response, const Design& design, const Hypothesis& hypothesis,
             const Covariance& covariance, const Progress& progress) {
  using namespace detail;
  const ColumnForm form(design, hypothesis);
  check_response(response, design.regressors.rows);
  const Transform transform(covariance, Timeline(design));
  const Matrix columns = transform(view(form.design().regressors));
  Watch watch(progress);
  const Factorisation factors =
      factorise_for(columns, design, form.hypothesis(), watch.checkpoint());
  const Vector whitened = transform(view(response) - form.null_effect());
  require_variation(factors, whitened);

  const Index tested = std::ssize(form.hypothesis().columns);
  const Index residual_df = factors.rows() - factors.rank();
  const Vector rotated = factors.rotate(whitened);
  const double effect = length(rotated.segment(factors.rank() - tested, tested));
  const double ratio = effect / length(rotated.tail(residual_df));
  return {
      .statistic = ratio * ratio * static_cast<double>(residual_df) / static_cast<double>(tested),
      .sum_sq = effect * effect,
      .tested_df = static_cast<std::size_t>(tested),
      .residual_df = static_cast<std::size_t>(residual_df),
      .departures = to_vector(Vector(factors.solve(rotated).tail(tested))),
      .triangle = to_vector(Matrix(factors.triangle().bottomRightCorner(tested, tested))),
      .warnings = conditional_effects(design, hypothesis)};
}

// F exceeds f when a difference of two chi-squared variables is positive.
double FTest::pvalue() const {
  if (std::isnan(statistic) || statistic < 1e-60) return std::isnan(statistic) ? statistic : 1;
  const std::array df{static_cast<double>(tested_df), static_cast<double>(residual_df)};
  const QuadraticForm form(std::array{1 / df[0], -std::min(statistic, 1e60) / df[1]}, df,
                           std::array{0.0, 0.0});
  return std::exp(form.log_tail(Tail::upper, 0));
}

}  // namespace permlm
