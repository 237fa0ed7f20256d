#include "quadform/root.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "numbers.hpp"

namespace permlm::detail {
namespace {

struct Point {
  double x;
  double value;
};

// How far to go from `newest` towards `opposite`, by Chandrupatla's rule: inverse quadratic
// interpolation where the three points are monotone enough for it, and otherwise half way.
double next_fraction(Point newest, Point opposite, Point dropped) {
  const auto [a, fa] = newest;
  const auto [b, fb] = opposite;
  const auto [c, fc] = dropped;
  const double position = (a - b) / (c - b);
  const double height = (fa - fb) / (fc - fb);
  const bool smooth = height * height < position && (1 - height) * (1 - height) < 1 - position;
  if (!smooth) return 0.5;
  return fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb);
}

}  // namespace

double find_root(const std::function<double(double)>& function, const RootSearch& search) {
  using Limits = std::numeric_limits<double>;
  const auto at = [&](double x) { return Point{x, function(x)}; };

  Point newest = at(search.start);
  Point opposite = newest;
  double stride = newest.value < 0 ? search.step : -search.step;
  while ((newest.value < 0) == (opposite.value < 0)) {
    if (std::abs(newest.value) <= search.tolerance) return newest.x;
    if (std::abs(newest.x) >= search.limit) return std::copysign(Limits::infinity(), stride);
    opposite = newest;
    newest = at(std::clamp(newest.x + stride, -search.limit, search.limit));
    stride *= 2;
  }

  for (double fraction = 0.5;;) {
    const Point best = std::abs(newest.value) < std::abs(opposite.value) ? newest : opposite;
    const double width = opposite.x - newest.x;
    const double size = std::max({std::abs(newest.x), std::abs(opposite.x), Limits::min()});
    const double least = 2 * Limits::epsilon() * size / std::abs(width);
    if (std::abs(best.value) <= search.tolerance || least >= 0.5) return best.x;

    const Point trial = at(newest.x + std::clamp(fraction, least, 1 - least) * width);
    const bool crossed = (trial.value < 0) != (newest.value < 0);
    const Point dropped = crossed ? opposite : newest;
    if (crossed) opposite = newest;
    newest = trial;
    fraction = next_fraction(newest, opposite, dropped);
  }
}

double find_jump(const std::function<double(double)>& function, double from, double to,
                 double tolerance) {
  Point last{from, function(from)};
  Point best{to, function(to)};
  Point opposite = last;
  double step = 0;
  double step_before = 0;
  for (;;) {
    if ((last.value < 0) != (best.value < 0)) {
      opposite = last;
      step = step_before = best.x - last.x;
    }
    if (std::abs(opposite.value) < std::abs(best.value)) {
      last = best;
      std::swap(best, opposite);
    }
    const double least = (tolerance + 4 * epsilon * std::abs(best.x)) / 2;
    const double half = (opposite.x - best.x) / 2;
    if (best.value == 0 || std::abs(half) < least) return best.x;

    const auto slope_to = [&](Point other) {
      return (other.value - best.value) / (other.x - best.x);
    };
    const double interpolated =
        last.x == opposite.x
            ? -best.value / slope_to(last)
            : -best.value * (opposite.value * slope_to(opposite) - last.value * slope_to(last)) /
                  (slope_to(opposite) * slope_to(last) * (opposite.value - last.value));
    const bool gaining =
        std::abs(step_before) > least && std::abs(best.value) < std::abs(last.value) &&
        2 * std::abs(interpolated) < std::min(std::abs(step_before), 3 * std::abs(half) - least);
    step_before = gaining ? step : half;
    step = gaining ? interpolated : half;
    last = best;
    best.x += std::abs(step) > least ? step : std::copysign(least, half);
    best.value = function(best.x);
  }
}

}  // namespace permlm::detail
