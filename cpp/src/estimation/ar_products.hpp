// The products of an autoregression, from lagged cross products that are formed once.
#pragma once

#include "covariance/seasonal.hpp"
#include "estimation/products.hpp"

namespace permlm::detail {

/// Null if most periods are missing, since the filter then costs less.
std::unique_ptr<Products> ar_products(const ArmaOrders& orders, const ProductProblem& problem);

}  // namespace permlm::detail
