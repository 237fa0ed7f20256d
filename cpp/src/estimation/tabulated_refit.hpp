// The refitted test for AR(1) errors, over the products' own table of the grid.
#pragma once

#include "estimation/refit.hpp"

namespace permlm::detail {

/// For designs whose table is too large to make whole. The products must offer one.
std::unique_ptr<Refit> tabulated_refit(const CovarianceFamily& family, const RefitProblem& problem);

}  // namespace permlm::detail
