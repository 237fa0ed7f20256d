// The parameters of a covariance, from a regression's data.
#pragma once

#include "matrix.hpp"
#include "permlm/fit.hpp"
#include "watch.hpp"

namespace permlm::detail {

struct Leftovers {
  Vector least_squares;  ///< The coefficients, which an estimate finds on the way.
  Matrix spent;          ///< Its memory, for a `Regression`.
};

/// Sets the fit's covariance, and all that it says of how the estimate was reached.
Leftovers estimate(const VectorIn& response, const Design& design, const CovarianceModel& model,
                   const Checkpoint& checkpoint, Fit& result);

/// `permlm::fit`; but given what an earlier one `found`, without a search or its warnings.
Fit fit_at(std::span<const double> response, const Design& design, const Errors& errors,
           const Covariance* found, const Progress& progress);

}  // namespace permlm::detail
