// Tail probabilities of a quadratic form from its cumulant generating function.
#pragma once

#include <complex>
#include <functional>

#include "permlm/quadform.hpp"

namespace permlm::detail {

using Complex = std::complex<double>;

/// For a real analytic f, f(s + i h) = f(s) + i h f'(s) to rounding when h is this small.
inline constexpr double complex_step = 1e-100;

/// K(s) = log E exp(sQ), on the branch that is analytic off the real axis and zero at the origin.
struct Cgf {
  std::function<Complex(Complex)> at;
  double mean = 0;
  double spread = 1;    ///< Roughly the standard deviation.
  double reach = 0;     ///< A tail whose saddle point lies beyond this counts as empty.
  double rounding = 0;  ///< Times 1 + |s|: the error of `at`, beyond that of rounding its result.

  /// A log tail below this is given as Chernoff's bound. At the default that has twelve digits
  /// right, and the integrand is lost in rounding.
  double floor = -1e12;
};

/// The logarithms of P(Q <= x) and P(Q > x).
struct LogTails {
  double lower;
  double upper;

  /// Both, from the one that is known to relative accuracy.
  static LogTails from(Tail tail, double log_probability);

  double operator[](Tail tail) const { return tail == Tail::lower ? lower : upper; }
};

/// Imhof's inversion, moved to a contour through the saddle point. The integrand there is of the
/// size of the tail itself, so nothing cancels and the accuracy is relative.
LogTails invert(const Cgf& cgf, double x);

/// A function of the tails that increases with x, and is zero where `tail` has this probability.
std::function<double(LogTails)> quantile_equation(Tail tail, double probability);

}  // namespace permlm::detail
