// Permutation tests of regression coefficients.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "permlm/control.hpp"
#include "permlm/design.hpp"
#include "permlm/errors.hpp"
#include "permlm/hypothesis.hpp"

namespace permlm {

enum class Method {
  freedman_lane,
  manly,
  kennedy,
  levin_robbins,
  ter_braak,
  draper_stoneman,
  dekker,
  huh_jhun,
};

/// `automatic` permutes, and adds signs where permuting alone has little power.
enum class Shuffle { automatic, permute, flip, both };

struct TestOptions {
  Method method = Method::freedman_lane;
  std::uint64_t n_resamples = 9999;  ///< With no more arrangements than this, all are enumerated.
  Shuffle shuffle = Shuffle::automatic;
  std::vector<std::int64_t> blocks = {};  ///< A label per row. Rows are shuffled within blocks,
  bool whole_blocks = false;              ///< or blocks are shuffled as wholes.
  bool robust = false;                    ///< Use the HC2 Wald statistic.
};

struct RunOptions {
  std::uint64_t seed = 0;
  unsigned workers = 0;  ///< Threads; 0 means one for each CPU that this process may use.
  bool keep_null_distribution = false;
  Progress progress = {};
};

struct TestResult {
  double statistic = 0;  ///< F, Wald or LR; for a one-sided test, its signed root.
  double pvalue = 1;
  std::uint64_t n_resamples = 0;
  bool exact = false;  ///< Every distinct arrangement was counted once.
  Shuffle shuffle = Shuffle::permute;
  std::vector<double> null_distribution;
};

namespace detail {
class Plan;
}

/// A test prepared for one design, to be run on any number of responses, from any number of
/// threads at once. It keeps no reference to its arguments.
///
/// With known errors it is the F test on whitened data. With estimated errors it is the refitted
/// likelihood-ratio test, which estimates them anew in every draw. Bad input throws
/// std::invalid_argument.
class PermutationTest {
 public:
  PermutationTest(const Design& design, const Hypothesis& hypothesis, const ErrorModel& errors = {},
                  const TestOptions& options = {});

  /// The result depends on the seed alone, not on `workers`.
  [[nodiscard]] TestResult run(std::span<const double> response,
                               const RunOptions& options = {}) const;

 private:
  std::shared_ptr<const detail::Plan> plan_;
};

}  // namespace permlm
