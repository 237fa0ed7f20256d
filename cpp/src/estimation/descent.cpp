#include "estimation/descent.hpp"

#include <algorithm>
#include <cmath>

#include "numbers.hpp"

namespace permlm::detail {
namespace {

constexpr Index block_rows = 4;

}  // namespace

Descent::Descent(const ParameterSpace& space, Index rows, double tolerance)
    : space_(&space),
      rows_(static_cast<double>(rows)),
      tolerance_(tolerance),
      bounds_(space.size()),
      point_(bounds_),
      trial_(bounds_),
      gradient_(bounds_),
      step_(Vector::Zero((space.size() + block_rows - 1) / block_rows * block_rows)),
      change_(step_),
      mapped_(step_),
      inverse_hessian_(step_.size(), space.size()) {
  for (Index i = 0; i < bounds_.size(); ++i) bounds_[i] = space.bound(i);
}

void Descent::start(const VectorIn& from) {
  point_ = trial_ = from;
  value_ = promise_ = infinity;
  radius_ = 0.3;
  iterations_ = probed_ = 0;
  resumed_ = probing_ = finished_ = converged_ = false;
}

void Descent::resume(const Descent& other) {
  start(other.point_);
  if (&other != this) inverse_hessian_ = other.inverse_hessian_;
  resumed_ = true;
}

void Descent::settle(const VectorIn& point, const Matrix& hessian) {
  point_ = point;
  inverse_hessian_.setZero();
  converged_ = adopt((hessian + hessian.transpose()) / 2);
}

// A lone partial autocorrelation r is estimated with the variance (1 - r^2) / n.
void Descent::reset_curvature() {
  inverse_hessian_.setZero();
  for (Index i = 0; i < point_.size(); ++i) {
    const double square = point_[i] * point_[i];
    double variance = std::min(1 + square * (1 + square / 2), rows_);
    if (space_->axes[i] == Axis::closed) variance = 1.05 - square;
    if (space_->axes[i] == Axis::ratio) variance = 4;
    if (space_->axes[i] == Axis::share) variance = 2 * rows_ / static_cast<double>(space_->series);
    inverse_hessian_(i, i) = variance / (2 * rows_);
  }
}

[[gnu::flatten]] bool Descent::take(double value, const Vector& gradient, const Matrix* hessian) {
  const bool first = iterations_++ == 0;
  const Index size = point_.size();
  // Near the minimum rounding hides what a step gains, though the gradient still shows the way.
  const double rounding = 1e-14 * (rows_ + std::abs(value_));
  const double wanted = probing_ ? -rounding : rounding - 1e-4 * promise_;
  const bool accepted =
      std::isfinite(value + gradient.sum()) && (first || value - value_ <= wanted);
  if (accepted) {
    if (!first && !probing_) learn(gradient);
    for (Index i = 0; i < size; ++i) {
      point_[i] = trial_[i];
      gradient_[i] = gradient[i];
    }
    value_ = value;
    if ((first && !resumed_) || probing_) reset_curvature();
    if (hessian != nullptr) adopt(*hessian);
    if (probing_) probed_ = 0;
    probing_ = false;
    propose();
  } else if (first) {
    finished_ = true;
  } else if (probing_) {
    finish_or_probe();
  } else {
    // To the minimum of the parabola with the slope at the start and the two values.
    const double rise = value - value_ + 2 * promise_;
    const double share = rise > 0 && rise < infinity ? std::clamp(promise_ / rise, 0.1, 0.5) : 0.25;
    step_ *= share;
    promise_ *= share;
    trial_ = point_ + step_.head(size);
    radius_ = std::max(stride_ *= share, radius_ / 8);
    if (promise_ < std::max(tolerance_, rounding) / 16) finish_or_probe();
  }
  finished_ = finished_ || iterations_ >= 300 + 30 * size;
  return accepted;
}

void Descent::map_change(Vector& product) const {
  for (Index first = 0; first < product.size(); first += block_rows) {
    Eigen::Vector<double, block_rows> sums = Eigen::Vector<double, block_rows>::Zero();
    for (Index j = 0; j < point_.size(); ++j)
      sums += inverse_hessian_.block<block_rows, 1>(first, j) * change_[j];
    product.segment<block_rows>(first) = sums;
  }
}

void Descent::learn(const Vector& gradient) {
  const Index size = point_.size();
  double curvature = 0;
  for (Index i = 0; i < size; ++i) {
    change_[i] = step_[i] == 0 ? 0 : gradient[i] - gradient_[i];
    curvature += change_[i] * step_[i];
  }
  radius_ = std::min(std::max(radius_, 2 * stride_), 2.0);
  // Where the slope has not eased there is no minimum in sight, so the next step is longer. Along
  // this one the curvature is then taken to be a quarter of what was thought.
  if (curvature < 0.1 * promise_) {
    for (Index i = 0; i < size; ++i) change_[i] = step_[i] == 0 ? 0 : -gradient_[i] / 4;
    curvature = promise_ / 2;
  }
  map_change(mapped_);
  const double scale = 1 / curvature;
  const double along = (1 + mapped_.dot(change_) * scale) / 2;
  for (Index i = 0; i < size; ++i) mapped_[i] = scale * (along * step_[i] - mapped_[i]);
  for (Index first = 0; first < step_.size(); first += block_rows) {
    const Eigen::Vector<double, block_rows> step = step_.segment<block_rows>(first);
    const Eigen::Vector<double, block_rows> mapped = mapped_.segment<block_rows>(first);
    for (Index j = 0; j < size; ++j)
      inverse_hessian_.block<block_rows, 1>(first, j) += step * mapped_[j] + mapped * step_[j];
  }
}

// Sweeping every pivot leaves minus the inverse.
bool Descent::adopt(Matrix hessian) {
  for (Index k = 0; k < hessian.rows(); ++k) {
    const double pivot = hessian(k, k);
    if (!std::isfinite(pivot) || pivot < 1e-3 * rows_) return false;
    const Vector column = hessian.col(k) / pivot;
    hessian -= pivot * column.lazyProduct(column.transpose());
    hessian.col(k) = column;
    hessian.row(k) = column;
    hessian(k, k) = -1 / pivot;
  }
  inverse_hessian_.topRows(hessian.rows()) = -hessian;
  return true;
}

void Descent::step_along_bounds() {
  const Index size = point_.size();
  const auto outward = [&](Index i, double direction) {
    return std::abs(point_[i]) >= bounds_[i] && direction * point_[i] > 0;
  };
  // A coordinate that is held at its bound is eliminated, which leaves the others' curvature.
  for (bool held = true; held;) {
    held = false;
    for (Index i = 0; i < size; ++i) {
      change_[i] = outward(i, -gradient_[i]) ? 0 : -gradient_[i];
    }
    map_change(step_);
    for (Index i = 0; i < size && !held; ++i) {
      held = step_[i] != 0 && (outward(i, -gradient_[i]) || outward(i, step_[i]));
      if (!held) continue;
      mapped_ = inverse_hessian_.col(i);
      // Rounding may have spoilt the curvature, and the step would then point outward for ever.
      if (!(mapped_[i] > 0) || !step_.allFinite()) {
        reset_curvature();
        break;
      }
      inverse_hessian_ -= mapped_.lazyProduct(mapped_.head(size).transpose()) / mapped_[i];
      inverse_hessian_.col(i).setZero();
      inverse_hessian_.row(i).setZero();
      inverse_hessian_(i, i) = mapped_[i];
    }
  }
}

void Descent::shorten_step() {
  double share = 1;
  for (Index i = 0; i < point_.size(); ++i) {
    const double room = std::min(radius_, bounds_[i] - point_[i] * std::copysign(1.0, step_[i]));
    if (share * std::abs(step_[i]) > room) share = room / std::abs(step_[i]);
  }
  step_ *= share;
  stride_ *= share;
  promise_ *= share;
  for (Index i = 0; i < point_.size(); ++i) {
    trial_[i] = point_[i] + step_[i];
    if (std::abs(trial_[i]) > bounds_[i] - 1e-12) trial_[i] = std::copysign(bounds_[i], trial_[i]);
  }
}

void Descent::propose() {
  const Index size = point_.size();
  double farthest = 0;
  double least_room = infinity;
  for (Index i = 0; i < size; ++i) {
    change_[i] = -gradient_[i];
    farthest = std::max(farthest, std::abs(point_[i]));
    least_room = std::min(least_room, bounds_[i] - std::abs(point_[i]));
  }
  least_room > 0 ? map_change(step_) : step_along_bounds();

  double whole = 0;
  stride_ = 0;
  for (Index i = 0; i < size; ++i) {
    whole -= step_[i] * gradient_[i] / 2;
    stride_ = std::max(stride_, std::abs(step_[i]));
    trial_[i] = point_[i] + step_[i];
  }
  promise_ = whole;
  if (stride_ > std::min(radius_, least_room - 1e-12)) shorten_step();
  // Near a known minimum and away from the plateaus, a step's gain is foreseen, and the better
  // the more rows there are.
  const bool foreseen = resumed_ && farthest < 2;
  if (whole >= tolerance_ * (foreseen ? std::min(rows_, 1000.0) : 1)) return;
  // The last step gains too little to measure, but adds digits to the point and the value.
  if (stride_ < 1e-3) {
    point_ = trial_;
    value_ -= promise_;
  }
  finish_or_probe();
}

// By symmetry the slope is zero at the end of a closed axis, even where the criterion peaks there.
void Descent::finish_or_probe() {
  const double inward = std::min(0.2 / rows_, 0.01);
  for (; probed_ < point_.size(); ++probed_) {
    if (space_->is_open(probed_) || std::abs(point_[probed_]) < 1 - inward / 2) continue;
    trial_ = point_;
    trial_[probed_] = std::copysign(1 - inward, point_[probed_]);
    ++probed_;
    probing_ = true;
    return;
  }
  finished_ = converged_ = true;
}

}  // namespace permlm::detail
