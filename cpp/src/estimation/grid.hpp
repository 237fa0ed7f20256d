// The points at which a search first looks, and those of them that it starts from.
#pragma once

#include "estimation/likelihood.hpp"

namespace permlm::detail {

/// A lattice in one or two coordinates and, if `scattered` and there are more, points over all.
class Grid {
 public:
  Grid(const ParameterSpace& space, bool scattered);

  /// A column for each.
  [[nodiscard]] const Matrix& points() const { return points_; }

  /// Every other point of a lattice that spans all coordinates; or else all points.
  [[nodiscard]] Indices coarse() const;

  /// The points beside those whose values are below `ceiling`, if they have none yet: NaN.
  [[nodiscard]] Indices frontier(const VectorIn& values, double ceiling) const;

  /// Given a criterion's values: the lattice's dips, lowest first, then the best other points.
  void starts(const double* values, Indices& chosen) const;

  /// Whether two points of the lattice are at most one step apart.
  [[nodiscard]] bool are_neighbours(Index one, Index other) const;

 private:
  Matrix points_;
  Index side_;
  Index lattice_;  ///< The number of its points, which come first.
};

}  // namespace permlm::detail
