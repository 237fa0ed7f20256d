#include "regression/contradiction.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "checks.hpp"
#include "regression/solution.hpp"

namespace permlm::detail {
namespace {

/// As against a level of each series, or the effect of one period.
bool changes_over_time(const VectorIn& column, const Timeline& timeline) {
  for (Index row = 1; row < column.size(); ++row) {
    if (timeline.steps[row] == 0 || column[row] == column[row - 1]) continue;
    return timeline.series() == 1 || !timeline.lies_in_one_period(column);
  }
  return false;
}

/// The score test for a response that goes on after the column has moved. The regressor for that
/// follows the column at a pace that takes the whole series to catch up.
double evidence_of_build_up(const VectorIn& column, const Fit& fit, const Regression& regression) {
  const Timeline& timeline = regression.timeline;
  const double pace = static_cast<double>(timeline.series()) / static_cast<double>(column.size());
  Vector slow = column;
  for (Index row = 1; row < slow.size(); ++row) {
    if (timeline.steps[row] > 0) slow[row] = slow[row - 1] + pace * (column[row] - slow[row - 1]);
  }
  Vector whitened = regression.transform(slow);
  const double whole = length(whitened);
  Vector unit = regression.factors.residual(std::move(whitened));
  const double size = length(unit);
  if (!(size > 1e-8 * whole)) return 0;
  shrink(unit, size);
  const Vector innovations = regression.transform(view(fit.residuals)) / fit.sigma;
  // Each series has its own variance, unless the transform drops rows.
  if (unit.size() != timeline.rows()) return unit.dot(innovations);
  double variance = 1e-12;
  for (Index first = 0, end = 1; end <= unit.size(); ++end) {
    if (end < unit.size() && timeline.steps[end] > 0) continue;
    const auto own = Eigen::seq(first, end - 1);
    variance += unit(own).squaredNorm() * innovations(own).cwiseAbs2().mean();
    first = end;
  }
  return unit.dot(innovations) / std::sqrt(variance);
}

}  // namespace

// Persistent errors alone put the two far apart, so a difference must also be more than they
// explain, unless the signs disagree. The limits hold right models to about 2%.
Warnings contradiction(const Fit& fit, const Vector& least_squares, const Regression& regression,
                       const Design& design, const Checkpoint& checkpoint) {
  const auto apart = [&](std::size_t column) {
    const double ours = fit.coefficients[column];
    const double theirs = least_squares[static_cast<Index>(column)];
    return std::abs(theirs - ours) >
           std::max(2 * fit.std_errors[column], std::max(std::abs(ours), std::abs(theirs)) / 2);
  };
  const std::vector<std::size_t> numbers = stored_numbers(design);
  if (std::ranges::none_of(numbers, apart)) return {};

  const auto regressors = view(design.regressors);
  Indices candidates;
  for (Index j = 0; j < regressors.cols(); ++j) {
    if (changes_over_time(regressors.col(j), regression.timeline)) candidates.push_back(j);
  }
  const double for_several = 2 * std::log(std::max<double>(std::ssize(candidates), 1));
  std::optional<Uncertainty> plain;
  for (const Index j : candidates) {
    const std::size_t column = numbers[j];
    if (!apart(column)) continue;
    checkpoint();
    const double ours = fit.coefficients[column] / fit.std_errors[column];
    const double theirs = least_squares[static_cast<Index>(column)] / fit.std_errors[column];
    const double build_up = evidence_of_build_up(regressors.col(j), fit, regression);
    bool found = (ours * theirs < 0 && std::abs(ours) > 3.5 && std::abs(theirs) > 4) ||
                 (build_up * (theirs - ours) > 0 && build_up * build_up > 6 + for_several);
    if (!found && std::abs(theirs - ours) > 4 && design.indicators.empty()) {
      // Hausman's test: the difference has the difference of the two variances.
      if (!plain) plain = least_squares_uncertainty(design, fit.covariance, fit.sigma, checkpoint);
      const double ratio = plain->of({{column, 1}}) / fit.std_errors[column];
      found = std::pow(theirs - ours, 2) > (7 + for_several) * (ratio * ratio - 1);
    }
    if (!found) continue;
    Field name = tested_field(design, {{column}});
    return {{"contradicts_least_squares",
             "the generalised estimate of {tested} is {generalised}, but least squares gives "
             "{plain}. With errors this persistent, the first measures only the immediate "
             "response, and misses one that builds up; to keep the second, with a test that allows "
             "for the errors, pass {ols=true}",
             {std::move(name), number_field("generalised", fit.coefficients[column], 4),
              number_field("plain", least_squares[static_cast<Index>(column)], 4)}}};
  }
  return {};
}

std::optional<Diagnostic> displacement(const Fit& fit) {
  const auto rows = static_cast<double>(fit.residuals.size());
  const auto above = static_cast<double>((view(fit.residuals).array() > 0).count());
  const double most = std::max(above, rows - above);
  if (rows < 20 || most < 0.85 * rows) return {};
  const double mean = view(fit.residuals).mean();
  if (std::abs(mean) * std::sqrt(rows) < length(view(fit.residuals).array() - mean)) return {};
  return Diagnostic{
      "line_off_the_data",
      "the fitted line lies {side} {count} of the {rows} observations. With errors this "
      "persistent, "
      "a generalised fit follows the changes and hardly the level; for a line through the data, "
      "pass {ols=true}",
      {text_field("side", above < rows / 2 ? "above" : "below"), number_field("count", most, 12),
       number_field("rows", rows, 12)}};
}

}  // namespace permlm::detail
