// Whitened cross products less the effects of units and periods, in panels that are not balanced.
#pragma once

#include "estimation/products.hpp"

namespace permlm::detail {

/// The family must have a band.
std::unique_ptr<Products> two_way_products(const CovarianceFamily& family,
                                           const ProductProblem& problem);

/// The problem's columns, after one for each period that has an effect.
Matrix with_period_columns(const ProductProblem& problem);

}  // namespace permlm::detail
