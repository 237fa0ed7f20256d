// Cross products for errors that have layers: variance groups, and a level for each series.
#pragma once

#include <memory>

#include "estimation/products.hpp"

namespace permlm::detail {

std::unique_ptr<Products> layered_products(const Layers& layers, const ProductProblem& problem);

}  // namespace permlm::detail
