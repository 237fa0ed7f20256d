// The Eigen types of the core, and views between them and the public spans.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "kernels/kernels.hpp"
#include "permlm/design.hpp"

namespace permlm::detail {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using VectorIn = Eigen::Ref<const Vector>;
using MatrixIn = Eigen::Ref<const Matrix>;
using MatrixInOut = Eigen::Ref<Matrix>;
using Indices = std::vector<Index>;
using Labels = std::span<const std::int64_t>;

/// A value for each lane of a kernel, and a vector for each: `tile.col(i)` is entry i of them all.
using Lanes = Eigen::Array<double, lanes, 1>;
using Tile = Eigen::Array<double, lanes, Eigen::Dynamic>;
using TileIn = Eigen::Ref<const Tile>;

/// The place of entry (i, j), j <= i, in a packed triangle.
constexpr Index packed_index(Index i, Index j) { return i * (i + 1) / 2 + j; }
constexpr Index symmetric_index(Index i, Index j) {
  return i < j ? packed_index(j, i) : packed_index(i, j);
}
constexpr Index packed_size(Index size) { return packed_index(size, 0); }

inline Columns leading_columns(const Matrix& matrix, Index count) {
  return {.values = matrix.data(), .rows = matrix.rows(), .count = count};
}
inline Columns all_columns(const Matrix& matrix) { return leading_columns(matrix, matrix.cols()); }

inline Eigen::Map<const Vector> view(std::span<const double> values) {
  return {values.data(), std::ssize(values)};
}

inline Eigen::Map<const Matrix> view(MatrixView matrix) {
  return {matrix.values.data(), static_cast<Index>(matrix.rows),
          static_cast<Index>(matrix.columns)};
}

template <class Dense>
MatrixView borrow(const Dense& dense) {
  return {{dense.data(), static_cast<std::size_t>(dense.size())},
          static_cast<std::size_t>(dense.rows()),
          static_cast<std::size_t>(dense.cols())};
}

template <class Dense>
std::vector<double> to_vector(const Dense& dense) {
  return {dense.data(), dense.data() + dense.size()};
}

}  // namespace permlm::detail
