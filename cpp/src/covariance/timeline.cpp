#include "covariance/timeline.hpp"

#include <optional>

namespace permlm::detail {

Timeline::Timeline(const Design& design)
    : steps(design.steps.begin(), design.steps.end()),
      times(design.times.begin(), design.times.end()),
      roots(view(design.weights).cwiseSqrt()),
      groups(design.variance_groups.begin(), design.variance_groups.end()) {
  if (!steps.empty() || design.regressors.rows == 0) return;
  steps.assign(design.regressors.rows, 1);
  steps.front() = 0;
}

double Timeline::longest() const {
  double most = 0;
  double span = 0;
  for (const std::int64_t step : steps) {
    span = step == 0 ? 1 : span + static_cast<double>(step);
    most = std::max(most, span);
  }
  return most;
}

double Timeline::usual_distance() const {
  std::vector<double> distances;
  for (Index row = 0; row < rows(); ++row) {
    if (steps[row] > 0) distances.push_back(distance(row));
  }
  if (distances.empty()) distances = {1};
  const auto middle = distances.begin() + std::ssize(distances) / 2;
  std::ranges::nth_element(distances, middle);
  return *middle;
}

Indices Timeline::series_labels() const {
  Indices labels(rows());
  for (Index row = 1; row < rows(); ++row)
    labels[row] = labels[row - 1] + (steps[row] == 0 ? 1 : 0);
  return labels;
}

Indices Timeline::period_labels() const {
  Indices labels(rows());
  if (is_balanced()) {
    for (Index row = 1; row < rows(); ++row)
      labels[row] = steps[row] == 0 ? 0 : labels[row - 1] + 1;
    return labels;
  }
  std::vector<double> when = times;
  for (Index row = 0; times.empty() && row < rows(); ++row) {
    when.push_back(steps[row] == 0 ? 0 : when.back() + distance(row));
  }
  std::vector<double> distinct = when;
  std::ranges::sort(distinct);
  distinct.erase(std::ranges::unique(distinct).begin(), distinct.end());
  for (Index row = 0; row < rows(); ++row) {
    labels[row] = std::ranges::lower_bound(distinct, when[row]) - distinct.begin();
  }
  return labels;
}

bool Timeline::is_balanced() const {
  if (series() < 2 || rows() % series() != 0) return false;
  const Index length = rows() / series();
  const auto repeats = [&](const auto& values) {
    return values.empty() || std::equal(values.begin() + length, values.end(), values.begin());
  };
  return repeats(steps) && repeats(times);
}

bool Timeline::constant_in_series(std::span<const Index> labels) const {
  for (Index row = 1; row < std::ssize(labels); ++row) {
    if (steps[row] > 0 && labels[row] != labels[row - 1]) return false;
  }
  return true;
}

bool Timeline::lies_in_one_period(const VectorIn& column) const {
  std::optional<double> first;
  double elapsed = 0;
  for (Index row = 0; row < rows(); ++row) {
    elapsed = steps[row] == 0 ? 0 : elapsed + distance(row);
    if (column[row] == 0) continue;
    const double when = times.empty() ? elapsed : times[row];
    if (first && *first != when) return false;
    first = when;
  }
  return true;
}

Timeline Timeline::part(const Indices& chosen) const {
  Timeline result;
  for (const Index row : chosen) {
    result.steps.push_back(steps[row]);
    if (!times.empty()) result.times.push_back(times[row]);
  }
  if (roots.size() > 0) result.roots = roots(chosen);
  return result;
}

std::vector<Indices> rows_by_label(std::span<const Index> labels) {
  std::vector<Indices> rows(labels.empty() ? 0 : std::ranges::max(labels) + 1);
  Indices counts(rows.size());
  for (const Index label : labels) ++counts[label];
  for (std::size_t label = 0; label < rows.size(); ++label) rows[label].reserve(counts[label]);
  for (Index row = 0; row < std::ssize(labels); ++row) rows[labels[row]].push_back(row);
  return rows;
}

}  // namespace permlm::detail
