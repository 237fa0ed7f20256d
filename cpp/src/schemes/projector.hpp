// From a shuffled vector to its statistic, by projection on a fixed orthonormal basis.
#pragma once

#include <optional>

#include "matrix.hpp"
#include "projection/effects.hpp"
#include "schemes/f_statistic.hpp"

namespace permlm::detail {

/// The basis, with the shortcuts that it allows. The tested columns are its last.
struct Projection {
  /// `cells` labels rows that are equal, if any are. `keeps_mean`: no draw changes the vector's
  /// sum.
  Projection(const Matrix& columns, EffectsPointer absorbed, DegreesOfFreedom degrees,
             const Indices& cells, bool keeps_mean, bool robust);

  [[nodiscard]] Index nuisance() const { return basis.cols() - df.tested; }
  [[nodiscard]] Index cells() const { return pooling ? pooling->basis.rows() : 0; }

  /// A tile's products with the basis. `sums` is work space, with a row for each of the `cells`.
  void multiply(const Kernels& kernels, const Tile& tile, Tile& sums, double* products) const;

  DegreesOfFreedom df;
  EffectsPointer effects;  ///< More nuisance, orthogonal to the basis; or null.

  /// A constant first column has been dropped, so the vector must be centred instead.
  bool centred;
  Matrix basis;
  Eigen::ArrayXd robust_weights;  ///< Empty for the plain statistic.

  /// Where many rows are equal, a draw is summed by cell and projected from there.
  struct Pooling {
    Indices members, ends;
    Vector scales;
    Matrix basis;
    /// With a parameter for each cell, the tested part is what the nuisance leaves of the sums, so
    /// `basis` stops at the nuisance: a one-way layout costs O(n) however many groups it has.
    bool saturated;
  };
  std::optional<Pooling> pooling;
};

/// Each thread needs its own copy.
class Projector {
 public:
  /// Shuffling preserves the norm, so a draw needs only its projections and this total.
  Projector(const Projection& projection, double total_ss, const Kernels& kernels);

  /// May overwrite the tile.
  Lanes operator()(Tile& tile);

 private:
  Lanes explicit_residuals(Tile& tile);
  Lanes robust_statistic(Tile& tile);

  const Projection* projection_;
  const Kernels* kernels_;
  Columns basis_;  ///< Made anew for each call, it would stall as it is copied to the kernel.
  double total_ss_;
  Tile products_, sums_, slots_;
  RobustStatistic robust_;
};

}  // namespace permlm::detail
