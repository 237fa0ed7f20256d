// One plan against many responses on the same draws, with step-down counts for family-wise control.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "resampling/plan.hpp"

namespace permlm::detail {

struct Responses {
  Index count;
  /// Fills a vector with one response. Called from any thread, and more than once for each.
  std::function<void(Index, Vector&)> read;
};

struct MassTally {
  std::vector<double> observed;  ///< NaN for a response that is constant or fitted perfectly.
  Indices order;                 ///< The others, from the least extreme to the most.

  /// In that order: the draws in which a response is as extreme as observed, and those in which it
  /// or an earlier one is.
  std::vector<std::uint64_t> own, stepdown;
};

/// The plan must be Freedman-Lane's with the plain statistic. Memory is bounded whatever the number
/// of draws, and grows by a few numbers for each response.
MassTally tally_many(const Plan& plan, const Responses& responses, std::uint64_t seed, Range range,
                     const Workers& workers);

}  // namespace permlm::detail
