// Many responses whose draws end, each for itself, once so many are as extreme as its data.
#pragma once

#include "inference/mass_tally.hpp"

namespace permlm::detail {

/// Counts each response's extreme draws up to the model's `stop_after`. The tally's `earliest` are
/// pairs of a response and such a draw: those that may be its last, whatever earlier shards find.
Tally stopped_tally(const ObservedResponses& data, const Shard& shard, Runner& runner);

/// From the tally of all draws: each response's p-value, as its test alone would give it.
std::vector<double> stopped_pvalues(const ResponseModel& model, const Tally& tally);

}  // namespace permlm::detail
