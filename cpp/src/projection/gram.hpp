// Cross products of many columns, in pieces that stay in the cache and can be interrupted.
#pragma once

#include "matrix.hpp"

namespace permlm::detail {

Matrix cross_products(const Matrix& columns, const Kernels& kernels);

/// Of `count` tiles that lie side by side, into the start of `packed`. Lanes past those that are
/// `used` may be left at zero.
void cross_products(const Tile& tiles, Index count, Tile& packed, const Kernels& kernels,
                    Index used = lanes);

}  // namespace permlm::detail
