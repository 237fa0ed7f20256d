#include "estimation/search.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "numbers.hpp"

namespace permlm::detail {
namespace {

constexpr double difference_step = 1e-4;  // Rounding and truncation balance there.
constexpr Index max_iterations = 200;
constexpr Index max_lattice_starts = 6;
constexpr double hopeless_margin = 3;  // A dip this far above the lowest is not followed.

/// Coordinate `i` at `fraction` of the way from the centre to its bound, in (-1, 1). Even steps in
/// the fraction crowd where the likelihood turns fastest: mid-range for AR, at the edges for MA.
double spread(const ParameterSpace& space, Index i, double fraction) {
  if (!space.is_open(i)) return space.bound(i) * std::sin(fraction * std::numbers::pi / 2);
  const double reach = std::min(space.bound(i), 4.0);
  return reach * fraction * (0.6 + 0.4 * fraction * fraction);
}

double value_at(const std::vector<Likelihood::Values>& batches, Search::Criterion criterion,
                Index i) {
  return (batches[i / lanes].*criterion)[i % lanes];
}

}  // namespace

Search::Search(Likelihood likelihood, ParameterSpace box)
    : likelihood_(std::move(likelihood)),
      space_(std::move(box)),
      bounds_(space().size()),
      batch_(lanes, space().size()) {
  const Index size = space().size();
  for (Index i = 0; i < size; ++i) bounds_[i] = space().bound(i);

  // The lattice spans the first AR and the first MA coordinate, or else the first two.
  const Index closed = std::ranges::find(space().axes, Axis::closed) - space().axes.begin();
  const Index second = closed > 0 && closed < size ? closed : 1;
  lattice_rows_ = size == 1 ? 32 : closed < size ? 16 : 8;
  lattice_columns_ = size == 1 ? 1 : lattice_rows_;
  const Index lattice = lattice_rows_ * lattice_columns_;
  grid_.setZero(size, lattice + (size > 2 ? 32 * size : 0));
  const auto fraction = [&](Index k) {
    return 2 * static_cast<double>(k) / static_cast<double>(lattice_rows_ - 1) - 1;
  };
  for (Index k = 0; k < lattice; ++k) {
    grid_(0, k) = spread(space(), 0, fraction(k % lattice_rows_));
    if (size > 1) grid_(second, k) = spread(space(), second, fraction(k / lattice_rows_));
  }
  // A Kronecker sequence: multiples of irrational numbers fill a cube evenly.
  for (Index k = lattice; k < grid_.cols(); ++k) {
    for (Index i = 0; i < size; ++i) {
      const double turns =
          static_cast<double>(k) *
          std::exp2(1 - static_cast<double>(i + 1) / static_cast<double>(size + 1));
      grid_(i, k) = spread(space(), i,
                           (space().is_open(i) ? 0.7 : 1) * (2 * (turns - std::floor(turns)) - 1));
    }
  }

  // The centre, each axis both ways, then each pair of axes both ways.
  offsets_.setZero(size, 1 + size * (size + 1));
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) {
      const Index k = 1 + 2 * packed_index(i, j);
      offsets_(i, k) = offsets_(j, k) = difference_step;
      offsets_.col(k + 1) = -offsets_.col(k);
    }
  }
}

void Search::evaluate(const Matrix& points, Batches& values, const Checkpoint& checkpoint) {
  values.clear();
  for (Index first = 0; first < points.cols(); first += lanes) {
    checkpoint();
    for (Index lane = 0; lane < lanes; ++lane) {
      batch_.row(lane) = points.col(std::min(first + lane, points.cols() - 1)).transpose();
    }
    values.push_back(likelihood_(batch_));
  }
}

Indices Search::starts(Criterion criterion) const {
  const auto value = [&](Index k) { return value_at(grid_values_, criterion, k); };
  const auto keep_best = [&](Indices& points, Index count) {
    std::ranges::stable_sort(points, {}, value);
    points.resize(std::min(std::ssize(points), count));
  };

  // Diagonal neighbours are not compared, so a valley along a diagonal, where AR and MA roots
  // cancel, gives several starts.
  const Index lattice = lattice_rows_ * lattice_columns_;
  Indices dips;
  for (Index k = 0; k < lattice; ++k) {
    const Index row = k % lattice_rows_;
    const auto lower = [&](bool exists, Index other) { return exists && value(other) < value(k); };
    if (!lower(row > 0, k - 1) && !lower(row + 1 < lattice_rows_, k + 1) &&
        !lower(k >= lattice_rows_, k - lattice_rows_) &&
        !lower(k + lattice_rows_ < lattice, k + lattice_rows_)) {
      dips.push_back(k);
    }
  }
  keep_best(dips, max_lattice_starts);
  while (value(dips.back()) > value(dips.front()) + hopeless_margin) dips.pop_back();

  Indices scattered(grid_.cols() - lattice);
  std::iota(scattered.begin(), scattered.end(), lattice);
  keep_best(scattered, 8);
  dips.insert(dips.end(), scattered.begin(), scattered.end());
  return dips;
}

void Search::expand(Criterion criterion, const Vector& point, Expansion& expansion,
                    const Checkpoint& checkpoint) {
  stencil_ = offsets_.colwise() + point;
  evaluate(stencil_, stencil_values_, checkpoint);
  const auto value = [&](Index k) { return value_at(stencil_values_, criterion, k); };
  const auto curvature = [&](Index i, Index j) {
    const Index k = 1 + 2 * packed_index(i, j);
    return (value(k) + value(k + 1) - 2 * value(0)) / (difference_step * difference_step);
  };

  const Index size = point.size();
  expansion.gradient.resize(size);
  expansion.hessian.resize(size, size);
  for (Index i = 0; i < size; ++i) {
    const Index k = 1 + 2 * packed_index(i, i);
    expansion.gradient[i] = (value(k) - value(k + 1)) / (2 * difference_step);
    expansion.hessian(i, i) = curvature(i, i);
    for (Index j = 0; j < i; ++j) {
      expansion.hessian(i, j) = expansion.hessian(j, i) =
          (curvature(i, j) - curvature(i, i) - curvature(j, j)) / 2;
    }
  }
  expansion.value = expansion.hessian.allFinite() ? value(0) : infinity;
  expansion.effect = stencil_values_.front().effect[0];
}

// The trust region is a box along the Hessian's eigenvectors, so each is solved for on its own, and
// a saddle, as on an MA unit root, is left along its negative curvature.
Vector Search::step(const Vector& point, const Expansion& expansion, double radius) const {
  Vector gradient = expansion.gradient;
  Matrix hessian = expansion.hessian;
  for (Index i = 0; i < point.size(); ++i) {
    if (std::abs(point[i]) < bounds_[i]) continue;
    // At an MA bound the slope is about zero by symmetry, so the curvature has a say as well.
    const double inward = std::copysign(10 * difference_step, -point[i]);
    if (gradient[i] * inward + hessian(i, i) * inward * inward / 2 < 0) {
      gradient[i] = std::copysign(gradient[i], point[i]);
      continue;
    }
    gradient[i] = 0;
    hessian.row(i).setZero();
    hessian.col(i).setZero();
    hessian(i, i) = 1;
  }

  const Eigen::SelfAdjointEigenSolver<Matrix> axes(hessian);
  Vector target = point;
  for (Index i = 0; i < point.size(); ++i) {
    const double slope = axes.eigenvectors().col(i).dot(gradient);
    const double curvature = axes.eigenvalues()[i];
    const bool inside = curvature * radius > std::abs(slope);
    target -=
        (inside ? slope / curvature : std::copysign(radius, slope)) * axes.eigenvectors().col(i);
  }
  return target.cwiseMin(bounds_).cwiseMax(-bounds_);
}

void Search::challenge(Criterion criterion, const VectorIn& start, Minimum& best,
                       const Checkpoint& checkpoint) {
  const double tolerance = 1e-9 + 1e-13 * static_cast<double>(likelihood_.rows());
  Minimum found{.point = start};
  Expansion here;
  Expansion there;
  expand(criterion, found.point, here, checkpoint);
  if (here.value == infinity) return;

  for (double radius = 0.25; !found.converged && found.iterations < max_iterations;
       ++found.iterations) {
    const Vector target = step(found.point, here, radius);
    const Vector move = target - found.point;
    const double distance = move.lpNorm<Eigen::Infinity>();
    const double promised = -move.dot(here.gradient + here.hessian.lazyProduct(move) / 2);
    if (std::abs(promised) < tolerance) {
      // The last Newton step gains too little to measure, but doubles the digits of the point.
      if (distance < 10 * difference_step) found.point = target;
      found.converged = true;
      continue;
    }
    // A descent that is heading for the best minimum so far has nothing new to find.
    const bool newton = distance < radius / 2 && here.value - promised > best.value - tolerance;
    if (newton && best.converged && (target - best.point).lpNorm<Eigen::Infinity>() < 0.01) return;

    if (promised > 0) expand(criterion, target, there, checkpoint);
    const double gained = promised > 0 ? here.value - there.value : 0;
    if (gained > 0) {
      found.point = target;
      std::swap(here, there);
    }
    radius = gained > std::abs(promised) / 4 ? std::min(std::max(radius, 2 * distance), 2.0)
                                             : std::min(radius, distance) / 4;
  }
  found.value = here.value;
  found.effect = here.effect;
  if (found.value < best.value) best = std::move(found);
}

Minimum Search::minimise(Criterion criterion, const Checkpoint& checkpoint) {
  Minimum best{.point = Vector::Zero(space().size()), .value = infinity};
  for (const Index start : starts(criterion))
    challenge(criterion, grid_.col(start), best, checkpoint);
  return best;
}

bool Search::settle_on_bounds(Criterion criterion, Minimum& minimum, const Checkpoint& checkpoint) {
  bool on_bound = false;
  for (Index i = 0; i < bounds_.size(); ++i) {
    if (std::abs(minimum.point[i]) < (space().is_open(i) ? 3 : 0.99)) continue;
    Vector moved = minimum.point;
    moved[i] = std::copysign(bounds_[i], moved[i]);
    evaluate(moved, stencil_values_, checkpoint);
    if (value_at(stencil_values_, criterion, 0) > minimum.value + 1e-7) continue;
    minimum.point = moved;
    on_bound = true;
  }
  return on_bound;
}

}  // namespace permlm::detail
