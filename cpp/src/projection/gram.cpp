#include "projection/gram.hpp"

#include <algorithm>

#include "watch.hpp"

namespace permlm::detail {

Matrix cross_products(const Matrix& columns, const Kernels& kernels) {
  const Index count = columns.cols();
  Matrix products(count, count);
  Tile some = Tile::Zero(lanes, columns.rows());
  Tile found(lanes, count);
  for (Index first = 0; first < count; first += lanes) {
    carry_on();
    const Index size = std::min(lanes, count - first);
    some.topRows(size) = columns.middleCols(first, size).transpose();
    kernels.project(some.data(), leading_columns(columns, first + size), found.data());
    products.block(first, 0, size, first + size) = found.topLeftCorner(size, first + size);
    products.block(0, first, first, size) = found.topLeftCorner(size, first).transpose();
  }
  return products;
}

void cross_products(const Tile& tiles, Index count, Tile& packed, const Kernels& kernels,
                    Index used) {
  const Index rows = tiles.cols() / count;
  if (count < 16 || tiles.cols() * count < 200'000'000) {
    return kernels.cross_products(tiles.data(), rows, count, packed.data());
  }
  Matrix columns(rows, count);
  for (Index lane = 0; lane < used; ++lane) {
    for (Index i = 0; i < count; ++i) {
      carry_on();
      columns.col(i) = tiles.row(lane).segment(i * rows, rows);
    }
    const Matrix products = cross_products(columns, kernels);
    for (Index i = 0; i < count; ++i) {
      carry_on();
      auto own = packed.middleCols(packed_size(i), i + 1);
      if (lane == 0) own.setZero();
      own.row(lane) = products.col(i).head(i + 1);
    }
  }
}

}  // namespace permlm::detail
