#include "estimation/search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "numbers.hpp"

namespace permlm::detail {

Search::Search(Likelihood likelihood, const ParameterSpace& space, const Grid& grid,
               const GridTable* table, double tolerance)
    : likelihood_(std::move(likelihood)),
      space_(space),
      grid_(grid),
      table_(table),
      points_(Tile::Zero(lanes, space.size())),
      gradients_(points_),
      gradient_(space.size()),
      descents_(lanes, Descent(space, likelihood_.rows(), tolerance)),
      minima_(lanes) {
  for (Matrix& values : grid_values_) values.resize(grid.points().cols(), lanes);
}

void Search::assign(Index lane, Index response) {
  if (std::exchange(assigned_[lane], response) != response) {
    responses_.row(lane) = summaries_.row(response);
  }
}

// The lanes hold the responses, at one point.
void Search::scan_lanes(const Tile& series, const Checkpoint& checkpoint) {
  const Matrix& points = grid_.points();
  for (Index k = 0; k < points.cols(); ++k) {
    if (k % lanes == 0) checkpoint();
    Likelihood::Values values;
    if (table_ != nullptr) {
      const GridTable::Sums sums = (*table_)(k, series, scratch_);
      values.reduced = likelihood_.criterion(sums.reduced, Lanes::Constant(sums.penalty));
      values.full = likelihood_.criterion(sums.full, Lanes::Constant(sums.penalty));
    } else {
      points_ = points.col(k).transpose().replicate<lanes, 1>();
      values = likelihood_(points_, responses_);
    }
    grid_values_[reduced].row(k) = values.reduced;
    grid_values_[full].row(k) = values.full;
  }
}

// The lanes hold points. A longer series has a steeper criterion, so most of the lattice is then
// far above the lowest, and only the low ground is filled in.
void Search::scan_alone(const Checkpoint& checkpoint) {
  auto values = grid_values_[full].col(0);
  values.setConstant(not_a_number);
  const double margin = 10 + 0.1 * static_cast<double>(likelihood_.rows());
  double lowest = infinity;
  for (Indices next = grid_.coarse(); !next.empty();
       next = grid_.frontier(values, lowest + margin)) {
    for (Index first = 0; first < std::ssize(next); first += lanes) {
      checkpoint();
      const Index used = std::min(lanes, std::ssize(next) - first);
      for (Index lane = 0; lane < used; ++lane)
        points_.row(lane) = grid_.points().col(next[first + lane]);
      const Lanes found = likelihood_(points_, responses_).full;
      for (Index lane = 0; lane < used; ++lane) values[next[first + lane]] = found[lane];
      lowest = std::min(lowest, found.head(used).minCoeff());
    }
  }
  values = values.array().isNaN().select(infinity, values);
}

// The best starts go first, so that descents from the others can stop once they join them.
// A single response has lanes to spare, and nothing to gain by that.
void Search::descend_from_grid(Index count, std::initializer_list<Criterion> criteria,
                               const Checkpoint& checkpoint) {
  tasks_.clear();
  later_tasks_.clear();
  for (Index response = 0; response < count; ++response) {
    for (const Criterion criterion : criteria) {
      Minimum& best = minima_[response][criterion];
      best.point.setZero(space_.size());
      best.value = best.rival = infinity;
      best.converged = false;
      grid_.starts(grid_values_[criterion].col(response).data(), starts_);
      for (const Index start : starts_) {
        const bool waits = count > 1 && start != starts_.front();
        (waits ? later_tasks_ : tasks_).push_back({response, criterion, start});
      }
    }
  }
  descend(checkpoint);
  tasks_.swap(later_tasks_);
  descend(checkpoint);
}

// Optima crowd toward the end of a closed axis.
bool Search::has_joined(const Descent& descent, const Task& task) const {
  const Minimum& best = minima_[task.response][task.criterion];
  if (!best.converged || descent.value() < best.value) return false;
  for (Index i = 0; i < space_.size(); ++i) {
    const double reach = space_.is_open(i) ? 0.1 : 0.15 * (1 - std::abs(best.point[i]));
    if (std::abs(descent.point()[i] - best.point[i]) > reach) return false;
  }
  return true;
}

void Search::descend(const Checkpoint& checkpoint) {
  if (found_.size() < tasks_.size()) found_.resize(tasks_.size());
  std::array<std::size_t, lanes> held = {};
  Lanes wants_full = Lanes::Ones();
  for (std::size_t next = 0;;) {
    bool busy = false;
    for (Index lane = 0; lane < lanes; ++lane) {
      Descent& descent = descents_[lane];
      if (descent.finished() && next < tasks_.size()) {
        const auto [response, criterion, start] = tasks_[held[lane] = next++];
        assign(lane, response);
        wants_full[lane] = criterion == full ? 1 : 0;
        descent.start(start < 0 ? VectorIn(minima_[response][1 - criterion].point)
                                : VectorIn(grid_.points().col(start)));
      }
      if (descent.finished()) continue;
      points_.row(lane) = descent.trial().transpose();
      busy = true;
    }
    if (!busy) break;

    checkpoint();
    const Likelihood::Values values = likelihood_(points_, responses_);
    likelihood_.differentiate(points_, responses_, wants_full, gradients_);
    for (Index lane = 0; lane < lanes; ++lane) {
      Descent& descent = descents_[lane];
      if (descent.finished()) continue;
      Minimum& found = found_[held[lane]];
      const bool is_full = wants_full[lane] > 0;
      gradient_ = gradients_.row(lane);
      if (descent.take((is_full ? values.full : values.reduced)[lane], gradient_)) {
        found.effect = values.effect[lane];
        found.rival = (is_full ? values.reduced : values.full)[lane];
      }
      if (has_joined(descent, tasks_[held[lane]])) descent.abandon();
      if (!descent.finished()) continue;
      found.point = descent.point();
      found.value = descent.value();
      found.iterations = descent.iterations();
      found.converged = descent.converged();
    }
  }
  for (std::size_t k = 0; k < tasks_.size(); ++k) {
    Minimum& best = minima_[tasks_[k].response][tasks_[k].criterion];
    if (found_[k].value < best.value - (best.converged ? 1e-10 : -1e-10)) best = found_[k];
  }
}

// The spare lanes lie a little to the side, so that the gradients give the Hessian.
void Search::descend_alone(Index start, const Checkpoint& checkpoint) {
  const Index size = space_.size();
  Descent& descent = descents_.front();
  Matrix hessian(size, size);
  for (descent.start(grid_.points().col(start)); !descent.finished();) {
    checkpoint();
    points_ = descent.trial().transpose().replicate<lanes, 1>();
    for (Index i = 0; i < size; ++i) points_(i + 1, i) -= std::copysign(1e-5, points_(0, i));
    const double value = likelihood_(points_, responses_).full[0];
    likelihood_.differentiate(points_, responses_, Lanes::Ones(), gradients_);
    for (Index i = 0; i < size; ++i) {
      hessian.row(i) =
          (gradients_.row(i + 1) - gradients_.row(0)) / (points_(i + 1, i) - points_(0, i));
    }
    gradient_ = gradients_.row(0);
    descent.take(value, gradient_, &hessian);
  }
  minima_.front()[full] = {.point = descent.point(),
                           .value = descent.value(),
                           .iterations = descent.iterations(),
                           .converged = descent.converged()};
}

const Minimum& Search::minimise(const Checkpoint& checkpoint) {
  scan_alone(checkpoint);
  grid_.starts(grid_values_[full].data(), starts_);
  if (starts_.size() == 1 && space_.size() < lanes) {
    descend_alone(starts_.front(), checkpoint);
  } else {
    descend_from_grid(1, {full}, checkpoint);
  }
  return minima_.front()[full];
}

const std::vector<Search::Minima>& Search::minimise(const Tile& series, Index count,
                                                    const Checkpoint& checkpoint) {
  likelihood_.products().summarise(series, summaries_);
  responses_ = summaries_;
  std::iota(assigned_.begin(), assigned_.end(), 0);
  scan_lanes(series, checkpoint);
  descend_from_grid(count, {reduced, full}, checkpoint);

  // The criteria are alike, so one's minimum may lie in a basin that the other's starts missed.
  tasks_.clear();
  for (Index response = 0; response < count; ++response) {
    const Minima& both = minima_[response];
    const bool apart = (both[reduced].point - both[full].point).lpNorm<Eigen::Infinity>() > 0.25;
    for (const Criterion criterion : {reduced, full}) {
      if (apart || both[1 - criterion].rival < both[criterion].value) {
        tasks_.push_back({response, criterion, -1});
      }
    }
  }
  descend(checkpoint);
  return minima_;
}

bool Search::settle_on_bounds(Minimum& minimum) {
  bool on_bound = false;
  for (Index i = 0; i < space_.size(); ++i) {
    const bool near = std::abs(minimum.point[i]) >= (space_.is_open(i) ? 3 : 0.99);
    if (!near || space_.axes[i] == Axis::share) continue;
    Vector moved = minimum.point;
    moved[i] = std::copysign(space_.bound(i), moved[i]);
    points_ = moved.transpose().replicate<lanes, 1>();
    if (likelihood_(points_, responses_).full[0] > minimum.value + 1e-7) continue;
    minimum.point = moved;
    on_bound = true;
  }
  return on_bound;
}

}  // namespace permlm::detail
