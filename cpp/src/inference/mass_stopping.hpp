// Many responses whose draws end, each for itself, once so many are as extreme as its data.
#pragma once

#include <utility>

#include "inference/mass_tally.hpp"

namespace permlm::detail {

/// Counts each response's extreme draws up to the model's `stop_after`. The tally's `earliest` are
/// pairs of a response and such a draw: those that may be its last, whatever earlier shards find.
/// The responses are observed in the same pass, since a trial may cost more than its few draws.
std::pair<Tally, ResponseModel::Observation> stopped_tally(const ResponseModel& model,
                                                           const Responses& responses,
                                                           const Shard& shard, Runner& runner);

/// From the tally of all draws: each response's p-value, as its test alone would give it.
std::vector<double> stopped_pvalues(const ResponseModel& model, const Tally& tally);

}  // namespace permlm::detail
