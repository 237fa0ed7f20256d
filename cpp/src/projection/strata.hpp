// The error strata of repeated measures.
//
// With every subject measured in every cell, a stratum is the same few contrasts of each subject's
// rows. The last stratum is whatever the named ones leave.
#pragma once

#include <vector>

#include "matrix.hpp"

namespace permlm::detail {

class Strata {
 public:
  /// The part of a stratum that the model leaves, against which its terms are tested.
  struct Error {
    Index stratum;
    Index df;
    Matrix share;  ///< The stratum's projection, in the coordinates of the model's basis.
  };

  /// Throws for subjects that lack a cell, or have more rows in one than others do.
  explicit Strata(const Design& design);

  [[nodiscard]] Index count() const { return std::ssize(starts_); }
  [[nodiscard]] Vector project(Index stratum, const VectorIn& vector) const;

  /// Throws unless the orthonormal `basis` spans just as much of each stratum as it touches.
  [[nodiscard]] Error error(Index stratum, const Matrix& basis) const;

  /// That of the stratum in which the last `tested` columns lie. Throws if there is none.
  [[nodiscard]] Error error_of(const Matrix& basis, Index tested) const;

  /// Of each lane's part in a stratum, given that of the whole.
  Lanes sum_of_squares(Index stratum, const Tile& tile, double total, const Kernels& kernels,
                       Tile& scratch) const;

 private:
  [[nodiscard]] bool is_rest(Index stratum) const { return stratum + 1 == count(); }

  /// The first and the number of the contrasts that make up a stratum or, for the last, the others.
  [[nodiscard]] std::pair<Index, Index> contrasts_of(Index stratum) const;

  std::vector<Indices> subjects_;  ///< The rows of each, in one order of the cells.
  Matrix contrasts_;               ///< Orthonormal.
  Indices starts_;
};

}  // namespace permlm::detail
