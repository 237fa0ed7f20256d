// One plan against many responses on the same draws, with step-down counts for family-wise control.
#pragma once

#include "inference/responses.hpp"

namespace permlm::detail {

/// The counts are first each response's draws that are as extreme as observed, and then those in
/// which it or a weaker response is. They go by response, since another CPU may order two that tie
/// the other way. Memory is bounded whatever the number of draws, unless they are kept.
Tally tally_many(const ResponseModel& model, const Responses& responses, const Shard& shard,
                 Runner& runner);

}  // namespace permlm::detail
