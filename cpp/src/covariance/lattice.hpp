// Autoregressions on consecutive rows, a tile at a time and with one process to a lane.
#pragma once

#include <limits>
#include <span>

#include "covariance/timeline.hpp"

namespace permlm::detail {

class Lattice {
 public:
  Lattice(Index order, const Timeline& timeline, const Kernels& kernels);

  /// The same process in every lane. Returns false if rounding has left it no stationary one.
  [[nodiscard]] bool set(std::vector<double> ar);

  /// By Burg's method, with the sums of all series pooled. The tile becomes its innovations.
  void fit(Tile& series);

  /// The product with the Cholesky factor of the covariance, and with its transpose, for the series
  /// that start within so many rows.
  void recolour(double* tile, Index rows = all) const { kernels_->recolour_ar(task(rows), tile); }
  void recolour_transposed(double* tile, Index rows = all) const {
    kernels_->recolour_ar_transposed(task(rows), tile);
  }

 private:
  static constexpr Index all = std::numeric_limits<Index>::max();

  [[nodiscard]] LatticeTask task(Index rows = all) const;

  /// Levinson's recursion, from the partial autocorrelations.
  void expand();

  const Kernels* kernels_;
  Indices starts_;
  Tile partials_, stages_, scales_, backward_;
};

}  // namespace permlm::detail
