#include "estimation/table.hpp"

#include <algorithm>
#include <cmath>

#include "numbers.hpp"

namespace permlm::detail {

PointFactor::PointFactor(const Tile& factors, Index lane, Index columns, Index nuisance,
                         double log_determinant)
    : columns_(columns),
      nuisance_(nuisance),
      factor_(factors.row(lane).head(packed_size(columns))),
      penalty_(log_determinant) {
  for (Index i = 0; i < columns; ++i) {
    double& pivot = factor_[packed_index(i, i)];
    if (!(pivot > least_pivot)) penalty_ = infinity;
    if (i < nuisance) penalty_ += std::log(pivot);
    pivot = 1 / pivot;
  }
}

[[gnu::flatten]] GridTable::Sums PointFactor::sums(Tile& crosses, const Lanes& square) const {
  GridTable::Sums sums{square, square, penalty_};
  const double* entry = factor_.data();
  for (Index i = 0; i < columns_; ++i) {
    Lanes rest = crosses.col(i);
    for (Index j = 0; j < i; ++j) rest -= crosses.col(j) * *entry++;
    crosses.col(i) = rest;
    sums.effect = rest * *entry++;
    sums.full -= sums.effect * rest;
    if (i < nuisance_) sums.reduced = sums.full;
  }
  return sums;
}

Tile points_in_lanes(const Matrix& grid, Index first) {
  Tile points(lanes, grid.rows());
  for (Index lane = 0; lane < lanes; ++lane)
    points.row(lane) = grid.col(std::min(first + lane, grid.cols() - 1));
  return points;
}

}  // namespace permlm::detail
