#include "quadform/ratio.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "checks.hpp"
#include "numbers.hpp"
#include "permlm/errors.hpp"
#include "quadform/root.hpp"

namespace permlm::detail {
namespace {

double mean_of(const std::function<Complex(Complex)>& cgf) {
  return cgf({0, complex_step}).imag() / complex_step;
}

}  // namespace

SerialMatrix differencing_matrix(Index rows, Steps steps, bool modified) {
  Vector neighbours = Vector::Zero(rows);
  for (Index t = 1; t < rows; ++t) {
    if (steps.empty() || steps[t] == 1) neighbours.segment(t - 1, 2).array() += 1;
  }
  require(neighbours.maxCoeff() > 0, "no_neighbours",
          "no two rows are in neighbouring periods, so there are no differences to take; check "
          "the unit of time, or use the point-optimal test");
  if (modified) neighbours.setConstant(2);
  return {std::move(neighbours), -1, 0, steps};
}

SerialMatrix arma_covariance(Index rows, Steps steps, double rho, double gamma) {
  const auto covariances = autocovariances({.ar = {rho}, .ma = {gamma}}, 1);
  return {Vector::Constant(rows, covariances[0]), covariances[1], rho, steps};
}

ResidualRatio::ResidualRatio(Matrix basis, SerialMatrix matrix, Numerator numerator,
                             Checkpoint checkpoint)
    : basis_(std::move(basis)),
      matrix_(std::move(matrix)),
      numerator_(numerator),
      checkpoint_(std::move(checkpoint)),
      df_(static_cast<double>(basis_.rows() - basis_.cols())) {
  require(df_ >= 2, "too_few_rows",
          "a test of serial correlation needs at least two more rows than columns; add rows or "
          "drop columns");
  // With few eigenvalues the integrand dies so slowly that the contour runs out to |s| = 1e14,
  // where a factorisation without pivoting has no digits left.
  if (df_ <= 24) eigenvalues_ = residual_eigenvalues(basis_, matrix_, checkpoint_);
  if (numerator_ == Numerator::inverse) log_det_covariance_ = log_det(0, 1).real();
  mean_ = mean_of(null_cgf(0)) / df_;
  // Re K(it) = -variance t^2 / 2 + ..., and the eigenvalues of S are of the size of their mean.
  const double t = 0.5 / std::max(mean_, 1.0);
  const double fall = -null_cgf(mean_)({0, t}).real();
  require(fall > 1e-10 * df_, "constant_statistic",
          "with these regressors and periods the statistic is the same for every response, so it "
          "cannot detect serial correlation; longer series are needed");
  spread_ = std::sqrt(2 * fall) / t;
}

Complex ResidualRatio::log_det(Complex shift, Complex scale) const {
  if (eigenvalues_.size() == 0) return residual_log_det(basis_, matrix_, shift, scale, checkpoint_);
  Complex total = 0;
  for (const double eigenvalue : eigenvalues_) total += std::log(shift + scale * eigenvalue);
  return total;
}

// K(s) = -log det(I - 2s (S - cI)) / 2. An inverse S is cleared by multiplying through by N'BN.
ResidualRatio::Function ResidualRatio::null_cgf(double ratio) const {
  return [this, ratio](Complex s) {
    const Complex offset = 1.0 + 2 * ratio * s;
    if (numerator_ == Numerator::direct) return -0.5 * log_det(offset, -2.0 * s);
    return -0.5 * (log_det(-2.0 * s, offset) - log_det_covariance_);
  };
}

LogTails ResidualRatio::tails_at_zero(const Function& cgf, double mean) const {
  // An eigenvalue of S - cI is known to about this, and a smaller one counts as zero.
  const double resolution = 1e-15 * std::max(1.0, matrix_.diagonal.maxCoeff());
  constexpr double underflow = -750;
  return invert({.at = cgf,
                 .mean = mean,
                 .spread = spread_,
                 .reach = 0.01 / resolution,
                 .rounding = resolution * df_,
                 .floor = underflow},
                0);
}

LogTails ResidualRatio::log_tails(double ratio) const {
  return tails_at_zero(null_cgf(ratio), df_ * (mean_ - ratio));
}

double ResidualRatio::quantile(Tail tail, double probability) const {
  require(probability > 0 && probability < 1, "bad_probability",
          "a probability must lie between 0 and 1");
  const auto equation = quantile_equation(tail, probability);
  return find_root([&](double ratio) { return equation(log_tails(ratio)); },
                   {.start = mean_, .step = 2 * spread_ / df_, .limit = 1e30, .tolerance = 1e-10});
}

double ResidualRatio::pvalue(double ratio, Alternative side) const {
  const auto [lower, upper] = log_tails(ratio);
  if (side == Alternative::two_sided) return std::min(1.0, 2 * std::exp(std::min(lower, upper)));
  return std::exp(side == Alternative::less ? lower : upper);
}

std::pair<double, double> ResidualRatio::critical_values(double alpha, Alternative side) const {
  const double share = side == Alternative::two_sided ? alpha / 2 : alpha;
  return {side == Alternative::greater ? -infinity : quantile(Tail::lower, share),
          side == Alternative::less ? infinity : quantile(Tail::upper, share)};
}

double ResidualRatio::power_at_own_point(double alpha, Alternative side) const {
  const auto beyond = [&](double ratio, Tail tail) {
    if (std::isinf(ratio)) return 0.0;
    // z has the covariance N'BN = S^-1, so the weights of the form are those of I - c N'BN.
    const Function cgf = [&](Complex s) { return -0.5 * log_det(1.0 - 2.0 * s, 2 * ratio * s); };
    return std::exp(tails_at_zero(cgf, mean_of(cgf))[tail]);
  };
  const auto [low, high] = critical_values(alpha, side);
  return beyond(low, Tail::lower) + beyond(high, Tail::upper);
}

}  // namespace permlm::detail
