// What the step-down adjustments for many tests share.
#pragma once

#include <span>

#include "matrix.hpp"
#include "permlm/hypothesis.hpp"

namespace permlm::detail {

/// The places of the statistics that are not NaN, from the least extreme to the most.
Indices weakest_first(std::span<const double> statistics, Alternative alternative);

/// Raises p-values so that no test is more significant than a stronger one.
void step_down(const Indices& weakest, std::span<double> pvalues);

}  // namespace permlm::detail
