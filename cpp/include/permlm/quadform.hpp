// The distribution of a weighted sum of independent chi-squared variables.
#pragma once

#include <memory>
#include <span>

namespace permlm {

enum class Tail { lower, upper };

namespace detail {
class ChiSquaredSum;
}

/// Both tails are accurate in relative terms, however small they are.
class QuadraticForm {
 public:
  /// One entry of each for every term. The weights may have any signs.
  QuadraticForm(std::span<const double> weights, std::span<const double> df,
                std::span<const double> noncentrality);

  /// The logarithm of P(Q <= x), or of P(Q > x).
  [[nodiscard]] double log_tail(Tail tail, double x) const;

  /// The point at which `tail` has this probability.
  [[nodiscard]] double quantile(Tail tail, double probability) const;

  [[nodiscard]] double cumulant(int order) const;

 private:
  std::shared_ptr<const detail::ChiSquaredSum> sum_;
};

}  // namespace permlm
