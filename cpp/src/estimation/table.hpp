// The residual sums of squares on a fixed grid, where all that is the design's is known.
#pragma once

#include <array>

#include "matrix.hpp"

namespace permlm::detail {

class GridTable {
 public:
  struct Sums {
    Lanes reduced, full;
    double penalty;  ///< The log determinants of the covariance and of the whitened nuisance.
    Lanes effect = Lanes::Zero();  ///< Has the sign of the last column's coefficient.
  };
  using Scratch = std::array<Tile, 4>;

  virtual ~GridTable() = default;

  /// `responses` are as the products summarise them. `scratch` is the calling thread's.
  [[nodiscard]] virtual Sums operator()(Index point, const Tile& responses,
                                        Scratch& scratch) const = 0;
};

/// The whitened columns' cross products at one point, factorised.
class PointFactor {
 public:
  /// From one lane of what `Kernels::factorise` left, and the covariance's log determinant.
  PointFactor(const Tile& factors, Index lane, Index columns, Index nuisance,
              double log_determinant);

  /// From a response's products with the columns, which are overwritten, and with itself.
  [[nodiscard]] GridTable::Sums sums(Tile& crosses, const Lanes& square) const;

 private:
  Index columns_, nuisance_;
  Vector factor_;  ///< Packed, with the pivots' reciprocals.
  double penalty_;
};

/// A smaller pivot is rounding.
inline constexpr double least_pivot = 1e-30;

/// The grid's points from one on, a lane to each. Spare lanes repeat the last.
Tile points_in_lanes(const Matrix& grid, Index first);

}  // namespace permlm::detail
