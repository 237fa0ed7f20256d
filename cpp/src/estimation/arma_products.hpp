// The products of any ARMA process, with any gaps, from the Kalman filter.
#pragma once

#include "covariance/seasonal.hpp"
#include "estimation/products.hpp"

namespace permlm::detail {

std::unique_ptr<Products> filtered_products(const ArmaOrders& orders,
                                            const ProductProblem& problem);

}  // namespace permlm::detail
