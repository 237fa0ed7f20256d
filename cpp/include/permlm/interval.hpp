// Confidence intervals from inverting a permutation test.
#pragma once

#include <memory>
#include <span>

#include "permlm/permutation.hpp"

namespace permlm {

struct Interval {
  double estimate = 0;
  double low = 0;  ///< An unbounded end is infinite.
  double high = 0;
  Draws draws = {};
  Warnings warnings = {};
  Method method = Method::freedman_lane;  ///< As a `TestResult` has it.
};

/// The values of one coefficient or contrast that the two-sided test does not reject. Every value
/// is tested on the same draws. The hypothesis's own values and alternative are ignored.
class InvertedTest {
 public:
  InvertedTest(const Design& design, const Hypothesis& hypothesis,
               const Errors& errors = Covariance{}, const TestOptions& options = {},
               double level = 0.95, const Progress& progress = {});

  [[nodiscard]] Interval run(std::span<const double> response,
                             const RunOptions& options = {}) const;
  [[nodiscard]] Tally tally(std::span<const double> response, const Shard& shard,
                            const RunOptions& options) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace permlm
