#include "estimation/grid.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace permlm::detail {
namespace {

constexpr Index max_lattice_starts = 6;
constexpr Index scattered_starts = 8;
constexpr double hopeless_margin = 3;  // A dip this far above the lowest is not followed.

/// Coordinate `i` at `fraction` of the way from the centre to its bound, in (-1, 1). Even steps in
/// the fraction crowd where the likelihood turns fastest: mid-range for AR, at the edges for MA.
double spread(const ParameterSpace& space, Index i, double fraction) {
  if (!space.is_open(i)) return space.bound(i) * std::sin(fraction * std::numbers::pi / 2);
  if (space.axes[i] == Axis::share) return 7 * std::pow((fraction + 1) / 2, 1.5) - ratio_bound;
  const double reach = std::min(space.bound(i), 4.0);
  return reach * fraction * (0.6 + 0.4 * fraction * fraction);
}

}  // namespace

Grid::Grid(const ParameterSpace& space, bool scattered) {
  // The lattice spans the first axis and the first of another kind, or else the first two. A
  // random level's comes last, has no middle to start from, and needs few points.
  const Index size = space.size();
  const auto differs = [&](Axis axis) { return axis != space.axes.front(); };
  const Index other = std::ranges::find_if(space.axes, differs) - space.axes.begin();
  const bool level = space.axes.back() == Axis::share;
  const Index second = level ? size - 1 : other < size ? other : 1;
  // In a long series the rival optima of an autoregression differ in its first coordinate.
  const bool line = size == 1 || (!scattered && size > 2 && other == size);
  const bool closed = std::ranges::count(space.axes, Axis::closed) > 0;
  side_ = size == 1 ? 32 : line || closed ? 16 : 8;
  const Index lines = line ? 1 : level ? 4 : side_;
  lattice_ = side_ * lines;
  points_.setZero(size, lattice_ + (scattered && size > 2 ? 32 * std::min<Index>(size, 8) : 0));
  const auto fraction = [](Index k, Index count) {
    return 2 * static_cast<double>(k) / static_cast<double>(count - 1) - 1;
  };
  for (Index k = 0; k < lattice_; ++k) {
    points_(0, k) = spread(space, 0, fraction(k % side_, side_));
    if (!line) points_(second, k) = spread(space, second, fraction(k / side_, lines));
  }
  // A Kronecker sequence: multiples of irrational numbers fill a cube evenly. With many axes the
  // cube shrinks, since nearly all of it would be processes of enormous variance.
  const double reach = std::min(1.0, std::sqrt(4 / static_cast<double>(size)));
  for (Index k = lattice_; k < points_.cols(); ++k) {
    for (Index i = 0; i < size; ++i) {
      const double turns =
          static_cast<double>(k) *
          std::exp2(1 - static_cast<double>(i + 1) / static_cast<double>(size + 1));
      points_(i, k) = spread(
          space, i, reach * (space.is_open(i) ? 0.7 : 1) * (2 * (turns - std::floor(turns)) - 1));
    }
  }
}

Indices Grid::coarse() const {
  Indices chosen;
  for (Index k = 0; k < points_.cols(); ++k) {
    if (points_.rows() > 2 || (k % 2 == 0 && k / side_ % 2 == 0)) chosen.push_back(k);
  }
  return chosen;
}

Indices Grid::frontier(const VectorIn& values, double ceiling) const {
  const Eigen::Map<const Matrix> table(values.data(), side_, lattice_ / side_);
  Indices chosen;
  for (Index k = 0; k < lattice_; ++k) {
    const Index row = std::max<Index>(k % side_ - 1, 0);
    const Index line = std::max<Index>(k / side_ - 1, 0);
    const auto around = table.block(row, line, std::min(k % side_ + 2, side_) - row,
                                    std::min(k / side_ + 2, table.cols()) - line);
    if (std::isnan(values[k]) && (around.array() <= ceiling).any()) chosen.push_back(k);
  }
  return chosen;
}

bool Grid::are_neighbours(Index one, Index other) const {
  return std::abs(one % side_ - other % side_) + std::abs(one / side_ - other / side_) <= 1;
}

void Grid::starts(const double* values, Indices& chosen) const {
  const auto keep_best = [&](Index from, Index count) {
    std::sort(chosen.begin() + from, chosen.end(), [&](Index a, Index b) {
      return values[a] < values[b] || (values[a] == values[b] && a < b);
    });
    chosen.resize(std::min(std::ssize(chosen), from + count));
  };

  // Diagonal neighbours are not compared, so a valley along a diagonal, where AR and MA roots
  // cancel, gives several starts.
  chosen.clear();
  for (Index line = 0; line < lattice_; line += side_) {
    for (Index k = line; k < line + side_; ++k) {
      const auto lower = [&](bool exists, Index other) {
        return exists && values[other] < values[k];
      };
      if (!lower(k > line, k - 1) && !lower(k + 1 < line + side_, k + 1) &&
          !lower(line > 0, k - side_) && !lower(line + side_ < lattice_, k + side_)) {
        chosen.push_back(k);
      }
    }
  }
  keep_best(0, max_lattice_starts);
  while (values[chosen.back()] > values[chosen.front()] + hopeless_margin) chosen.pop_back();

  const Index dips = std::ssize(chosen);
  for (Index k = lattice_; k < points_.cols(); ++k) chosen.push_back(k);
  keep_best(dips, scattered_starts);
}

}  // namespace permlm::detail
