#include "quadform/chi_squared_sum.hpp"

#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "numbers.hpp"
#include "quadform/root.hpp"

namespace permlm::detail {
namespace {

// log(1 + z), without rounding 1 + z first: many degrees of freedom magnify that error.
Complex log1p(Complex z) {
  const double x = z.real();
  const double y = z.imag();
  const double log_modulus = std::abs(x) + std::abs(y) < 0.5 ? std::log1p(x * (2 + x) + y * y) / 2
                                                             : std::log(std::hypot(1 + x, y));
  return {log_modulus, std::atan2(y, 1 + x)};
}

}  // namespace

ChiSquaredSum::ChiSquaredSum(std::span<const double> weights, std::span<const double> df,
                             std::span<const double> noncentrality) {
  require(df.size() == weights.size() && noncentrality.size() == weights.size(), "bad_shape",
          "df and noncentrality need one value for each weight");
  for (const double weight : weights) {
    require(std::isfinite(weight), "bad_weights", "weights must be finite");
    unit_ = std::max(unit_, std::abs(weight));
  }
  require(unit_ > 0, "bad_weights", "weights must hold a value that is not zero");

  for (std::size_t j = 0; j < weights.size(); ++j) {
    require(df[j] >= 0.25 && df[j] <= 1e12, "bad_df", "df must be from 0.25 to 1e12");
    require(noncentrality[j] >= 0 && noncentrality[j] <= 1e12, "bad_noncentrality",
            "noncentrality must be from 0 to 1e12");
    if (weights[j] == 0) continue;
    const double weight = weights[j] / unit_;
    require(std::abs(weight) >= 1e-100, "bad_weights",
            "weights differ by a factor of more than 1e100; set the negligible ones to zero");
    terms_.push_back({weight, df[j], noncentrality[j]});
    lowest_ = std::min(lowest_, weight);
    highest_ = std::max(highest_, weight);
    total_df_ += df[j];
  }
}

Complex ChiSquaredSum::unit_cgf(Complex s) const {
  Complex sum = 0;
  for (const auto& [weight, df, noncentrality] : terms_) {
    const Complex z = -2 * weight * s;
    sum += df * log1p(z);
    // The two spellings of z / (1 + z) keep the imaginary part for small and for large z.
    if (noncentrality > 0) {
      sum += noncentrality * (std::abs(z.real()) < 1 ? z / (1.0 + z) : 1.0 - 1.0 / (1.0 + z));
    }
  }
  return -0.5 * sum;
}

double ChiSquaredSum::unit_power_sum(int order) const {
  double sum = 0;
  for (const auto& [weight, df, noncentrality] : terms_) {
    sum += std::pow(weight, order) * (df + order * noncentrality);
  }
  return sum;
}

LogTails ChiSquaredSum::unit_log_tails(double x) const {
  const Tail outer = x < 0 ? Tail::lower : Tail::upper;
  const double extreme = x < 0 ? lowest_ : highest_;
  if (x <= 0 && lowest_ == 0) return LogTails::from(Tail::lower, -infinity);
  if (x >= 0 && highest_ == 0) return LogTails::from(Tail::upper, -infinity);

  // At the two ends of the range of doubles, the leading terms of the tails are exact.
  if (x / extreme > 1e60) return LogTails::from(outer, -x / (2 * extreme));
  constexpr double tiny = 1e-150;
  if (std::abs(x) < tiny && (lowest_ == 0 || highest_ == 0)) {
    const Tail inner = x < 0 ? Tail::upper : Tail::lower;
    const double at_tiny = unit_log_tails(std::copysign(tiny, x))[inner];
    return LogTails::from(inner, at_tiny + total_df_ / 2 * std::log(std::abs(x) / tiny));
  }

  return invert({.at = [this](Complex s) { return unit_cgf(s); },
                 .mean = unit_power_sum(1),
                 .spread = std::sqrt(2 * unit_power_sum(2)),
                 .reach = 1e170},
                x);
}

LogTails ChiSquaredSum::log_tails(double x) const {
  require(!std::isnan(x), "not_finite", "x must not be NaN");
  return unit_log_tails(x / unit_);
}

double ChiSquaredSum::quantile(Tail tail, double probability) const {
  require(probability >= 0 && probability <= 1, "bad_probability",
          "a probability must be from 0 to 1");
  if (probability == 0 || probability == 1) {
    const bool bottom = (probability == 0) == (tail == Tail::lower);
    const double extreme = bottom ? lowest_ : highest_;
    return extreme == 0 ? 0 : extreme * infinity;
  }

  const auto equation = quantile_equation(tail, probability);
  const auto excess = [&](double x) { return equation(unit_log_tails(x)); };
  const double mean = unit_power_sum(1);
  const double sd = std::sqrt(2 * unit_power_sum(2));
  constexpr double tolerance = 1e-12;
  if (lowest_ < 0 && highest_ > 0) return unit_ * find_root(excess, {mean, sd, 1e60, tolerance});

  // With weights of one sign the quantile may be of any small size, so find its logarithm.
  const double sign = std::copysign(1, mean);
  const double log_size = find_root([&](double v) { return sign * excess(sign * std::exp(v)); },
                                    {std::log(sign * mean), sd / (sign * mean), 745, tolerance});
  return sign * unit_ * std::exp(log_size);
}

double ChiSquaredSum::cumulant(int order) const {
  require(order >= 1, "bad_order", "the order of a cumulant must be at least 1");
  // 2^(r-1) (r-1)! unit^r, a factor at a time so that it overflows only if the cumulant does.
  double cumulant = unit_ * unit_power_sum(order);
  for (int r = 1; r < order; ++r) cumulant *= 2 * r * unit_;
  return cumulant;
}

}  // namespace permlm::detail

namespace permlm {

QuadraticForm::QuadraticForm(std::span<const double> weights, std::span<const double> df,
                             std::span<const double> noncentrality)
    : sum_(std::make_shared<detail::ChiSquaredSum>(weights, df, noncentrality)) {}

double QuadraticForm::log_tail(Tail tail, double x) const {
  return detail::held(sum_).log_tails(x)[tail];
}

double QuadraticForm::quantile(Tail tail, double probability) const {
  return detail::held(sum_).quantile(tail, probability);
}

double QuadraticForm::cumulant(int order) const { return detail::held(sum_).cumulant(order); }

}  // namespace permlm
