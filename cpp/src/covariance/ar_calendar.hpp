// The rows of an autoregression among all its periods.
#pragma once

#include <algorithm>
#include <vector>

#include "covariance/timeline.hpp"

namespace permlm::detail {

/// A series is filled up to the order, which the closed form of its precision needs.
struct ArCalendar {
  ArCalendar(const Timeline& timeline, Index order) {
    for (Index first = 0, row = 0; first < timeline.rows(); first = row) {
      const Index start = series_starts.back();
      Index period = start;
      periods.push_back(period);
      for (++row; row < timeline.rows() && timeline.steps[row] > 0; ++row) {
        periods.push_back(period += timeline.steps[row]);
      }
      const Index end = std::max(period + 1, start + order);
      series_starts.push_back(end);
      const Index own_holes = std::ssize(holes);
      for (Index t = start, next = first, earliest = own_holes; t < end; ++t) {
        if (next < row && periods[next] == t) {
          ++next;
          continue;
        }
        while (earliest < std::ssize(holes) && holes[earliest].period < t - order) ++earliest;
        holes.push_back({t, t - start, end - 1 - t, earliest, band, std::ssize(series_starts) - 2});
        band += std::ssize(holes) - earliest;
      }
    }
    holes.push_back({0, 0, 0, 0, band, 0});
  }

  /// Whether the holes are few enough. They take memory in proportion to the order.
  static bool serves(const Timeline& timeline, Index order) {
    double periods = 0;
    for (const std::int64_t step : timeline.steps)
      periods += static_cast<double>(step > 0 ? step : 1);
    const auto rows = static_cast<double>(timeline.rows());
    const double holes = periods - rows + static_cast<double>(timeline.series() * order);
    return periods <= 4 * rows && holes * static_cast<double>(order) <= std::max(2e6, 4 * rows);
  }

  [[nodiscard]] Index span() const { return series_starts.back(); }
  [[nodiscard]] Index hole_count() const { return std::ssize(holes) - 1; }

  Indices periods;
  Indices series_starts = {0};
  std::vector<ArHole> holes;
  Index band = 0;
};

}  // namespace permlm::detail
