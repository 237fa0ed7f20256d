// The distribution of a weighted sum of independent chi-squared variables.
#pragma once

#include <span>
#include <vector>

#include "quadform/inversion.hpp"

namespace permlm::detail {

class ChiSquaredSum {
 public:
  /// One entry of each for every term. Throws std::invalid_argument.
  ChiSquaredSum(std::span<const double> weights, std::span<const double> df,
                std::span<const double> noncentrality);

  [[nodiscard]] LogTails log_tails(double x) const;

  /// The point at which `tail` has this probability.
  [[nodiscard]] double quantile(Tail tail, double probability) const;

  [[nodiscard]] double cumulant(int order) const;

 private:
  struct Term {
    double weight;
    double df;
    double noncentrality;
  };

  // These describe Q / unit_, whose largest weight in magnitude is 1.
  [[nodiscard]] Complex unit_cgf(Complex s) const;
  [[nodiscard]] double unit_power_sum(int order) const;
  [[nodiscard]] LogTails unit_log_tails(double x) const;

  std::vector<Term> terms_;
  double unit_ = 0;
  double lowest_ = 0;   // The extreme weights, with zero among them:
  double highest_ = 0;  // on a side where it is the extreme, Q cannot pass zero.
  double total_df_ = 0;
};

}  // namespace permlm::detail
