// The cross products of columns whitened for ARMA errors, one process to a lane.
#pragma once

#include "estimation/likelihood.hpp"

namespace permlm::detail {

std::unique_ptr<Products> arma_products(std::size_t ar_order, std::size_t ma_order,
                                        const Timeline& timeline, const Kernels& kernels);

}  // namespace permlm::detail
