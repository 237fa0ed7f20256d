// Tests of least-squares residuals for serial correlation, in time linear in the rows.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "permlm/permutation.hpp"

namespace permlm {

/// The ARMA(1, 1) process at which a point-optimal test is the most powerful.
struct OptimalPoint {
  double rho = 0.5;
  double gamma = 0.5;
};

struct SerialOptions {
  Alternative alternative = Alternative::greater;  ///< The side of zero of the autocorrelation.
  bool modified = false;  ///< King's form of Durbin-Watson, which adds the squares at the ends.
  std::optional<OptimalPoint> point = {};  ///< For the point-optimal test in its place.
  std::uint64_t n_resamples = 9999;
};

struct DurbinWatsonResult {
  double statistic = 0;
  double pvalue = 1;
};

/// No difference is taken across a gap or between two series.
class SerialTest {
 public:
  explicit SerialTest(const Design& design, const SerialOptions& options = {},
                      const Progress& progress = {});

  /// Exact for independent Gaussian errors.
  [[nodiscard]] DurbinWatsonResult exact(std::span<const double> response,
                                         const Progress& progress = {}) const;

  /// The exact test rejects below the first and above the second. One-sided, one is infinite.
  [[nodiscard]] std::pair<double, double> critical_values(double alpha,
                                                          const Progress& progress = {}) const;

  /// By permuting the residuals. Two-sided, the p-value is twice the smaller tail's.
  [[nodiscard]] TestResult run(std::span<const double> response,
                               const RunOptions& options = {}) const;
  [[nodiscard]] Tally tally(std::span<const double> response, const Shard& shard,
                            const RunOptions& options) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

/// King's rule: the point with rho = gamma at which the 5% test has a power of 0.65.
OptimalPoint kings_point(const Design& design, Alternative alternative = Alternative::greater,
                         const Progress& progress = {});

struct DurbinWatsonOptions {
  /// The side of zero on which the autocorrelation lies: `greater` rejects for small statistics.
  Alternative alternative = Alternative::greater;
  bool modified = false;
  Progress progress = {};  ///< Its total is 0: unknown.
};

/// Short for the exact `SerialTest`.
DurbinWatsonResult durbin_watson(std::span<const double> response, const Design& design,
                                 const DurbinWatsonOptions& options = {});

}  // namespace permlm
