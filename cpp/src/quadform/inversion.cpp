#include "quadform/inversion.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <stdexcept>

#include "numbers.hpp"
#include "quadform/root.hpp"

namespace permlm::detail {
namespace {

constexpr double first_spacing = 0.25;
constexpr int most_nodes = 1200;  // At the first spacing; sinh overflows not far beyond.
constexpr int most_halvings = 14;

// g(s) = K(s) - s x - log s. The integral of exp(g) / (2 pi i) upwards across the positive real
// axis, short of the first singularity of K, is P(Q > x).
using Exponent = std::function<Complex(Complex)>;

Complex near_axis(double s) { return {s, s * complex_step}; }

// The minimum of g on the real axis, or infinity if it has none.
double saddle_point(const Exponent& exponent, const Cgf& cgf) {
  const auto slope = [&](double log_s) {
    // Past a singularity the phase has jumped, so their positions need not be known.
    const double phase = exponent(near_axis(std::exp(log_s))).imag();
    return phase > 1e-3 ? infinity : std::asinh(phase / complex_step);
  };
  return std::exp(find_root(
      slope, {.start = -std::log(cgf.spread), .limit = std::log(cgf.reach), .tolerance = 0.2}));
}

// The hyperbola s(u) = saddle + width (i sinh u + bend (cosh u - 1)). Algebraic decay in s is
// exponential in u, so the trapezoidal rule converges geometrically.
class Contour {
 public:
  Contour(const Exponent& exponent, double saddle, double peak, double rounding)
      : exponent_(exponent), saddle_(saddle), peak_(peak), rounding_(rounding), width_(saddle) {
    // The width at which the integrand has fallen as a normal density has at one sd.
    double drop = fall();
    while (drop > 0.7) {
      width_ /= std::sqrt(2 * drop);
      drop = fall();
    }
  }

  // The integral of exp(g - peak) / (2 pi i).
  [[nodiscard]] double integral(double tolerance) const {
    auto [bend, nodes, sum, noise] = shortest_path();
    tolerance += noise / std::abs(sum);
    double spacing = first_spacing;
    for (int halving = 0; halving < most_halvings; ++halving, nodes *= 2) {
      double between = 0;
      for (int j = 0; j < nodes; ++j) between += integrand((j + 0.5) * spacing, bend).imag();
      const bool converged = std::abs(between - sum) <= tolerance * (between + sum);
      sum += between;
      spacing /= 2;
      if (converged) return sum * spacing * width_ / std::numbers::pi;
    }
    throw std::runtime_error("the inversion of the quadratic form did not converge");
  }

 private:
  struct Path {
    double bend;
    int nodes;
    double sum;
    double noise;  // What rounding may have added to the sum.
  };

  [[nodiscard]] double fall() const { return peak_ - exponent_({saddle_, width_}).real(); }

  [[nodiscard]] Complex point(double u, double bend) const {
    return saddle_ + width_ * Complex(bend * (std::cosh(u) - 1), std::sinh(u));
  }

  [[nodiscard]] Complex integrand(double u, double bend) const {
    return std::exp(exponent_(point(u, bend)) - peak_) * Complex(bend * std::sinh(u), std::cosh(u));
  }

  // Sums outwards until the integrand is negligible or mere rounding. Fails if it grows, or
  // outlasts `nodes`.
  [[nodiscard]] std::optional<Path> walk(double bend, int nodes) const {
    double sum = 0.5;
    double noise = 0;
    for (int j = 1; j <= nodes; ++j) {
      const Complex term = integrand(j * first_spacing, bend);
      if (!(std::abs(term) < 10)) break;
      sum += term.imag();
      const double error = rounding_ * (1 + std::abs(point(j * first_spacing, bend)));
      noise += std::abs(term) * error;
      if (std::abs(term) < 1e-15 || error > 1) return Path{bend, j, sum, noise};
    }
    return std::nullopt;
  }

  // A nearly normal form dies out quickly on the vertical line. With few dominant terms, x and the
  // lesser terms make the integrand oscillate there, and leaning to one side damps that. An eighth
  // of a half turn leaves the normal part and the oscillating part equal room to decay.
  [[nodiscard]] Path shortest_path() const {
    if (const auto quick = walk(0, 16)) return *quick;
    constexpr double lean = std::numbers::sqrt2 - 1;
    std::optional<Path> best;
    for (const double bend : {lean, -lean, 0.0}) {
      if (const auto path = walk(bend, best ? best->nodes : most_nodes)) best = path;
    }
    if (!best) throw std::runtime_error("the quadratic form has no contour of descent");
    return *best;
  }

  const Exponent& exponent_;
  double saddle_;
  double peak_;
  double rounding_;
  double width_;
};

}  // namespace

LogTails LogTails::from(Tail tail, double log_probability) {
  const double known = std::min(log_probability, 0.0);
  const double other = std::log1p(-std::exp(known));
  return tail == Tail::lower ? LogTails{known, other} : LogTails{other, known};
}

LogTails invert(const Cgf& cgf, double x) {
  // The tail away from the mean is the one that can be tiny. A lower tail is the upper tail of -Q.
  const Tail tail = x < cgf.mean ? Tail::lower : Tail::upper;
  const double sign = tail == Tail::lower ? -1 : 1;
  const Exponent exponent = [&](Complex s) {
    return cgf.at(sign * s) - sign * s * x - std::log(s);
  };

  const double saddle = saddle_point(exponent, cgf);
  if (std::isinf(saddle)) return LogTails::from(tail, -infinity);
  const double peak = exponent(near_axis(saddle)).real();
  const double chernoff = peak + std::log(saddle);
  if (chernoff < cgf.floor) return LogTails::from(tail, chernoff);

  const double tolerance = 1e-10 + 8 * epsilon * (std::abs(peak) + std::abs(saddle * x));
  const double integral = Contour(exponent, saddle, peak, cgf.rounding).integral(tolerance);
  return LogTails::from(tail, peak + std::log(integral));
}

std::function<double(LogTails)> quantile_equation(Tail tail, double probability) {
  const LogTails target = LogTails::from(tail, std::log(probability));
  return [target](LogTails tails) {
    return target.lower < target.upper ? tails.lower - target.lower : target.upper - tails.upper;
  };
}

}  // namespace permlm::detail
