// The refitted test for AR(1) errors, over the products' own table of the grid.
#pragma once

#include "estimation/refit.hpp"

namespace permlm::detail {

/// For a problem with period effects, whose table may be too large to make whole.
std::unique_ptr<Refit> tabulated_refit(const CovarianceFamily& family, const RefitProblem& problem);

}  // namespace permlm::detail
