// The parameters of a covariance, from a regression's data.
#pragma once

#include "matrix.hpp"
#include "permlm/fit.hpp"
#include "watch.hpp"

namespace permlm::detail {

/// Sets the fit's covariance, and all that it says of how the estimate was reached.
void estimate(const VectorIn& response, const Design& design, const CovarianceModel& model,
              const Checkpoint& checkpoint, Fit& result);

}  // namespace permlm::detail
