// The grid on which the AR(1) criteria are interpolated, and what their minima give.
//
// A criterion is exponent * log(weight * RSS), so the curves hold that product and a draw needs no
// logarithm until the end.
#pragma once

#include <cmath>

#include "estimation/refit.hpp"

namespace permlm::detail {

using ProfileMinima = Eigen::Array<double, lanes, ar1_outputs>;

struct Ar1Grid {
  // The criteria are analytic within pi/4 of the real line in atanh(rho). At a quarter of this
  // spacing, nine points give their minima to about 1e-7.
  static constexpr double coarse_spacing = 0.3;

  explicit Ar1Grid(const ParameterSpace& space)
      : bound(space.bound(0)),
        strides(2 + static_cast<Index>(std::ceil(2 * bound / coarse_spacing))) {}

  [[nodiscard]] Index points() const { return strides * ar1_stride + 1; }

  /// The atanh of rho at a place on the grid.
  [[nodiscard]] double angle(double place) const {
    const auto inner_points = static_cast<double>((strides - 2) * ar1_stride);
    return bound * (2 * (place - ar1_stride) / inner_points - 1);
  }

  /// Lane 0 held the reduced model's residuals, and lane 1 the full one's.
  [[nodiscard]] Refit::Observed observed(const ProfileMinima& found, double exponent) const {
    return {.ratio = exponent * std::log(found(0, reduced_value) / found(1, full_value)),
            .effect = found(0, full_effect),
            .null_parameters = {std::tanh(angle(found(0, reduced_place)))},
            .full_parameters = {std::tanh(angle(found(1, full_place)))}};
  }

  double bound;
  Index strides;
};

/// Rounding may leave nothing, or less, of a draw that a model fits perfectly.
inline Refit::Ratios ratios_of(const ProfileMinima& found, double exponent) {
  const Lanes ratio = found.col(reduced_value).max(1e-300) / found.col(full_value).max(1e-300);
  return {.ratio = exponent * ratio.log(), .effect = found.col(full_effect)};
}

}  // namespace permlm::detail
