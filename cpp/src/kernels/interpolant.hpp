// The polynomial through nine equally spaced values, and its minimum near the middle one.
#pragma once

#include "kernels/pack.hpp"

namespace permlm::detail::PERMLM_ISA {

inline constexpr Index reach = 4;  ///< The nodes are -reach, ..., reach.
inline constexpr Index degree = 2 * reach;

struct LagrangeWeights {
  double of[reach][degree + 1];
};

/// The coefficients of the Lagrange polynomials of the positive nodes; the others mirror them.
constexpr LagrangeWeights lagrange_weights() {
  LagrangeWeights weights{};
  for (Index node = 1; node <= reach; ++node) {
    double* polynomial = weights.of[node - 1];
    polynomial[0] = 1;
    for (Index other = -reach; other <= reach; ++other) {
      if (other == node) continue;
      for (Index power = degree; power >= 0; --power) {
        const double lower = power > 0 ? polynomial[power - 1] : 0;
        polynomial[power] = (lower - static_cast<double>(other) * polynomial[power]) /
                            static_cast<double>(node - other);
      }
    }
  }
  return weights;
}

class Interpolant {
 public:
  /// `value(k)` gives the values at node k.
  template <class Values>
  explicit Interpolant(Values value) {
    static constexpr LagrangeWeights weights = lagrange_weights();
    coefficients_[0] = value(0);
    Pack even[reach];
    Pack odd[reach];
#pragma GCC unroll 4
    for (Index k = 0; k < reach; ++k) {
      const Pack above = value(k + 1) - coefficients_[0];
      const Pack below = value(-k - 1) - coefficients_[0];
      even[k] = above + below;
      odd[k] = above - below;
    }
#pragma GCC unroll 8
    for (Index power = 1; power <= degree; ++power) {
      const Pack* differences = power % 2 == 0 ? even : odd;
      Pack total = 0.0;
#pragma GCC unroll 4
      for (Index k = 0; k < reach; ++k) total += differences[k] * weights.of[k][power];
      coefficients_[power] = total;
    }
  }

  template <int Derivative = 0>
  [[nodiscard]] Pack at(const Pack& x) const {
    Pack total = 0.0;
#pragma GCC unroll 9
    for (Index power = degree; power >= Derivative; --power) {
      const Index factor = (Derivative > 0 ? power : 1) * (Derivative > 1 ? power - 1 : 1);
      total = total * x + coefficients_[power] * static_cast<double>(factor);
    }
    return total;
  }

  /// Newton's method from 0. Where the curvature is not positive it goes downhill to a limit.
  [[nodiscard]] Pack minimiser(const Pack& low, const Pack& high) const {
    const Pack flat = coefficients_[0] * 1e-30;
    const auto step = [&](const Pack& x, const Pack& slope, const Pack& curvature) {
      return min(max(x - slope / max(curvature, flat), low), high);
    };
    Pack x = step(0.0, coefficients_[1], coefficients_[2] * 2.0);
    for (int i = 0; i < 2; ++i) x = step(x, at<1>(x), at<2>(x));
    return x;
  }

 private:
  Pack coefficients_[degree + 1];
};

}  // namespace permlm::detail::PERMLM_ISA
