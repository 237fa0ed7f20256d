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
      expected_(descents_.front()),
      hopeless_(grid.points().cols()),
      minima_(lanes) {
  for (Matrix& values : grid_values_) values.resize(grid.points().cols(), lanes);
}

void Search::assign(Index lane, Index response) {
  if (std::exchange(assigned_[lane], response) != response) {
    responses_.row(lane) = summaries_.row(response);
  }
}

// The lanes hold the responses, at one point.
void Search::scan_lanes(const Checkpoint& checkpoint) {
  const Matrix& points = grid_.points();
  for (Index k = 0; k < points.cols(); ++k) {
    if (k % lanes == 0) checkpoint();
    if (hopeless_[k]) continue;
    Likelihood::Values values;
    if (table_ != nullptr) {
      const GridTable::Sums sums = (*table_)(k, summaries_, scratch_);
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
// A single response has lanes to spare, and nothing to gain by that. Where both criteria have the
// same single dip, the one's minimum is the best start for the other.
void Search::descend_from_grid(Index count, std::initializer_list<Criterion> criteria,
                               const Checkpoint& checkpoint) {
  tasks_.clear();
  later_tasks_.clear();
  for (Index response = 0; response < count; ++response) {
    bool one_dip = expected_dip_ >= 0;
    for (const Criterion criterion : criteria) {
      Minimum& best = minima_[response][criterion];
      best.point.setZero(space_.size());
      best.value = best.rival = infinity;
      best.converged = false;
      grid_.starts(grid_values_[criterion].col(response).data(), starts_);
      one_dip = one_dip && starts_.size() == 1;
      for (const Index start : starts_) {
        const bool waits = count > 1 && start != starts_.front();
        const Index known = criterion == full && one_dip ? tasks_.back().start : expected_dip_;
        const bool resumes = one_dip && grid_.are_neighbours(start, known);
        (waits ? later_tasks_ : tasks_)
            .push_back({response, criterion, start, resumes && criterion == full,
                        resumes && criterion == reduced});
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

void Search::begin(Index lane, const Task& task) {
  Descent& descent = descents_[lane];
  assign(lane, task.response);
  wants_full_[lane] = task.criterion == full ? 1 : 0;
  if (task.follows && descent.converged()) {
    descent.resume(descent);
  } else if (task.typical) {
    descent.resume(expected_);
  } else if (task.start < 0) {
    descent.start(minima_[task.response][1 - task.criterion].point);
  } else {
    descent.start(grid_.points().col(task.start));
  }
}

void Search::descend(const Checkpoint& checkpoint) {
  if (found_.size() < tasks_.size()) found_.resize(tasks_.size());
  const auto follows = [&](std::size_t k) { return k < tasks_.size() && tasks_[k].follows; };
  std::array<std::size_t, lanes> held;
  held.fill(tasks_.size());
  for (std::size_t next = 0;;) {
    bool busy = false;
    for (Index lane = 0; lane < lanes; ++lane) {
      const Descent& descent = descents_[lane];
      if (descent.finished() && follows(held[lane] + 1)) {
        begin(lane, tasks_[++held[lane]]);
      } else if (descent.finished() && next < tasks_.size()) {
        begin(lane, tasks_[held[lane] = next++]);
        if (follows(next)) ++next;
      }
      if (descent.finished()) continue;
      points_.row(lane) = descent.trial().transpose();
      busy = true;
    }
    if (!busy) break;

    checkpoint();
    const Likelihood::Values values = likelihood_(points_, responses_);
    likelihood_.differentiate(points_, responses_, wants_full_, gradients_);
    for (Index lane = 0; lane < lanes; ++lane) {
      Descent& descent = descents_[lane];
      if (descent.finished()) continue;
      Minimum& found = found_[held[lane]];
      const bool is_full = wants_full_[lane] > 0;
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

// The first lane is at the point, and the others lie a little to the side. Returns the value, and
// leaves the gradient.
double Search::differentiate_twice(const Vector& point, Criterion criterion, Matrix& hessian) {
  const Index size = space_.size();
  double value = 0;
  hessian.resize(size, size);
  for (Index first = 0; first < size; first += lanes - 1) {
    const Index count = std::min(lanes - 1, size - first);
    points_ = point.transpose().replicate<lanes, 1>();
    for (Index k = 0; k < count; ++k)
      points_(k + 1, first + k) -= std::copysign(1e-5, point[first + k]);
    const Likelihood::Values values = likelihood_(points_, responses_);
    value = (criterion == full ? values.full : values.reduced)[0];
    likelihood_.differentiate(points_, responses_, Lanes::Constant(criterion == full ? 1 : 0),
                              gradients_);
    for (Index k = 0; k < count; ++k) {
      hessian.row(first + k) = (gradients_.row(k + 1) - gradients_.row(0)) /
                               (points_(k + 1, first + k) - point[first + k]);
    }
  }
  gradient_ = gradients_.row(0);
  return value;
}

void Search::expect(const Vector& series, const Vector& point) {
  likelihood_.products().summarise(series.transpose().replicate<lanes, 1>(), summaries_);
  responses_ = summaries_;
  Matrix hessian;
  differentiate_twice(point, reduced, hessian);
  expected_.settle(point, hessian);
  if (!expected_.converged()) return;
  (grid_.points().colwise() - point).colwise().squaredNorm().minCoeff(&expected_dip_);

  // Between like series, a rise of 100 has a standard deviation of about 20.
  scan_lanes(carry_on);
  const Vector rises =
      grid_values_[reduced].col(0).array() - grid_values_[reduced].col(0).minCoeff();
  for (Index k = 0; k < rises.size(); ++k) {
    hopeless_[k] = rises[k] > 100 && !grid_.are_neighbours(k, expected_dip_);
    if (!hopeless_[k]) continue;
    for (Matrix& values : grid_values_) values.row(k).setConstant(infinity);
  }
}

void Search::descend_alone(Index start, const Checkpoint& checkpoint) {
  Descent& descent = descents_.front();
  Matrix hessian;
  for (descent.start(grid_.points().col(start)); !descent.finished();) {
    checkpoint();
    const double value = differentiate_twice(descent.trial(), full, hessian);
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
  scan_lanes(checkpoint);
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
