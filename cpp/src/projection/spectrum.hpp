// Eigenvalues of one symmetric matrix to a lane.
#pragma once

#include <utility>

#include "matrix.hpp"

namespace permlm::detail {

/// Each thread needs its own copy.
struct Spectrum {
  explicit Spectrum(Index size)
      : matrix(lanes, packed_size(size)), probe(Tile::Zero(lanes, size)), values(probe) {}

  /// Fills `values`, largest first, and replaces `probe` by its coordinates along their
  /// eigenvectors. Overwrites `matrix`, whose entries should be of order 1. Lanes past those that
  /// are `used` may be left undone.
  void solve(const Kernels& kernels, Index used = lanes);

  Tile matrix;  ///< Packed.
  Tile probe;
  Tile values;
};

/// The eigenvalues of the columns' cross products that pass this share of the largest, and their
/// eigenvectors.
std::pair<Vector, Matrix> leading_axes(const Matrix& columns, double share);

}  // namespace permlm::detail
