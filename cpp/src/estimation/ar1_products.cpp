#include "estimation/ar1_products.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "checks.hpp"

namespace permlm::detail {
namespace {

constexpr Index chunk_rows = 256;

Lanes complement_at(const Tile& points) { return 2 / (1 + (2 * points.col(0)).exp()); }

}  // namespace

Lanes complement_of_power(Lanes complement, std::int64_t step) {
  Lanes result = Lanes::Constant(step == 0 ? 1 : 0);
  for (; step > 0; step /= 2, complement *= 2 - complement) {
    if (step % 2 == 1) result += complement * (1 - result);
  }
  return result;
}

Ar1Products::Ar1Products(const ProductProblem& problem, bool first_rows)
    : kernels_(&problem.kernels), columns_(problem.columns.cols()) {
  const auto& steps = problem.timeline.steps;
  std::map<std::int64_t, std::size_t> places;
  for (Index first = 0, end = 0; first < std::ssize(steps); first = end) {
    while (end < std::ssize(steps) && steps[end] == steps[first]) ++end;
    if (steps[first] == 0 && !first_rows) continue;
    const auto [place, added] = places.try_emplace(steps[first], groups_.size());
    if (added) groups_.push_back({.step = steps[first]});
    groups_[place->second].runs.push_back({.first = first, .size = end - first});
    groups_[place->second].rows += static_cast<double>(end - first);
  }
  sum_up(problem.columns);
}

void Ar1Products::sum_up(const Matrix& columns) {
  const Index count = columns.cols();
  for (Group& group : groups_) {
    // Whole rows of lanes, so that the kernel can take each column for a tile.
    const Index capacity =
        std::min(chunk_rows, (static_cast<Index>(group.rows) + lanes - 1) / lanes * lanes);
    Matrix chunk(capacity, 2 * count);  // Some rows' differences, then their predecessors.
    group.terms.setZero(packed_size(count), 3);
    Index used = 0;
    for (Run run : group.runs) {
      while (run.size > 0) {
        const Index size = std::min(run.size, capacity - used);
        auto before = chunk.block(used, count, size, count);
        if (group.step == 0) {
          before.setZero();
        } else {
          before = columns.middleRows(run.first - 1, size);
        }
        chunk.block(used, 0, size, count) = columns.middleRows(run.first, size) - before;
        run = {.first = run.first + size, .size = run.size - size};
        used += size;
        if (used == capacity) accumulate(group, chunk, std::exchange(used, 0));
      }
    }
    if (used > 0) accumulate(group, chunk, used);
  }
}

void Ar1Products::accumulate(Group& group, Matrix& chunk, Index used) const {
  const Index columns = columns_;
  chunk.bottomRows(chunk.rows() - used).setZero();
  Tile sums(lanes, packed_size(2 * columns));
  kernels_->cross_products(chunk.data(), chunk.rows() / lanes, 2 * columns, sums.data());
  const auto product = [&](Index i, Index j) { return sums.col(packed_index(i, j)).sum(); };
  for (Index i = 0; i < columns; ++i) {
    for (Index j = 0; j <= i; ++j) {
      group.terms(packed_index(i, j), 0) += product(i, j);
      group.terms(packed_index(i, j), 1) += product(columns + i, j) + product(columns + j, i);
      group.terms(packed_index(i, j), 2) += product(columns + i, columns + j);
    }
  }
}

Lanes Ar1Products::evaluate(const Tile& points, const TileIn& /*responses*/, Tile& packed) {
  return at(complement_at(points), packed);
}

void Ar1Products::differentiate(const Tile& points, const TileIn& /*responses*/,
                                const Tile& weights, Tile& gradient) {
  const Lanes complement = complement_at(points);
  const Lanes left = complement * (2 - complement);  // Also the slope of rho along the axis.
  gradient.setZero();
  for (const Group& group : groups_) {
    Eigen::Array<double, lanes, 3> sums = Eigen::Array<double, lanes, 3>::Zero();
    for (Index i = 0, k = 0; i < columns_; ++i) {
      for (Index j = 0; j <= i; ++j, ++k) {
        for (Index power = 0; power < 3; ++power)
          sums.col(power) += weights.col(k) * (group.terms(k, power) * (i == j ? 1 : 2));
      }
    }
    const Lanes d = complement_of_power(complement, group.step);
    const Lanes lower =
        group.step > 1 ? Lanes(1 - complement_of_power(complement, group.step - 1)) : Lanes::Ones();
    const Lanes d_slope = -static_cast<double>(group.step) * lower * left;
    const Lanes weight = left / (d * (2 - d));
    const Lanes log_slope = -2 * (1 - complement) - 2 * (1 - d) * d_slope / (d * (2 - d));
    const Lanes form = sums.col(0) + d * (sums.col(1) + d * sums.col(2));
    gradient.col(0) += weight * d_slope * (sums.col(1) + 2 * d * sums.col(2));
    if (group.step != 1) gradient.col(0) += log_slope * (weight * form - group.rows);
  }
}

Lanes Ar1Products::at(const Lanes& complement, Tile& packed) const {
  packed.setZero();
  Lanes log_determinant = Lanes::Zero();
  for (const Group& group : groups_) {
    const Lanes d = complement_of_power(complement, group.step);
    const Lanes weight = complement * (2 - complement) / (d * (2 - d));
    for (Index i = 0; i < packed.cols(); ++i) {
      packed.col(i) +=
          weight * (group.terms(i, 0) + d * (group.terms(i, 1) + d * group.terms(i, 2)));
    }
    if (group.step != 1) log_determinant -= group.rows * weight.log();
  }
  return log_determinant;
}

double Ar1Products::lag_one_slope(const Vector& weights) const {
  const auto neighbours = std::ranges::find(groups_, 1, &Group::step);
  Eigen::RowVector3d form = Eigen::RowVector3d::Zero();
  for (Index i = 0; neighbours != groups_.end() && i < weights.size(); ++i) {
    for (Index j = 0; j <= i; ++j) {
      form +=
          (i == j ? 1 : 2) * weights[i] * weights[j] * neighbours->terms.row(packed_index(i, j));
    }
  }
  require(form[2] > 0, "no_neighbours",
          "this estimator needs rows one period apart, with residuals; use REML");
  return 1 + form[1] / (2 * form[2]);
}

}  // namespace permlm::detail
