#include "projection/effects.hpp"

#include <cmath>

#include "covariance/timeline.hpp"

namespace permlm::detail {
namespace {

using OneLane = Eigen::Array<double, 1, Eigen::Dynamic>;

}  // namespace

Effects::Effects(std::vector<Factor> factors) : factors_(std::move(factors)), starts_{0} {
  for (const Factor& factor : factors_) {
    starts_.push_back(starts_.back() + factor.levels - (starts_.size() > 1 ? 1 : 0));
    Vector& sizes = sizes_.emplace_back(Vector::Zero(factor.levels));
    for (Index row = 0; row < factor.scales.size(); ++row) {
      sizes[factor.labels[row]] += factor.scales[row] * factor.scales[row];
    }
  }
  total_size_ = sizes_[0].sum();
  links_.resize(starts_[1]);
  if (factors_.size() > 1) factorise();
}

void Effects::factorise() {
  const Index size = rank() - starts_[1];
  root_.setZero(size + 1, size + 1);
  Vector cross = Vector::Zero(size + 1);
  const auto members = rows_by_label(factors_[0].labels);
  const auto place = [&](std::size_t f, Index row) {
    return slot(f, factors_[f].labels[row]) - starts_[1];
  };
  for (Index level = 0; level < starts_[1]; ++level) {
    Combination& links = links_[level];
    for (const Index row : members[level]) {
      for (std::size_t f = 1; f < factors_.size(); ++f) {
        cross[place(f, row)] += factors_[0].scales[row] * factors_[f].scales[row];
        for (std::size_t g = 1; g < factors_.size(); ++g) {
          root_(place(g, row), place(f, row)) += factors_[g].scales[row] * factors_[f].scales[row];
        }
      }
    }
    for (const Index row : members[level]) {
      for (std::size_t f = 1; f < factors_.size(); ++f) {
        const double product = std::exchange(cross[place(f, row)], 0);
        if (product == 0 || place(f, row) == size) continue;
        links.emplace_back(place(f, row), product / sizes_[0][level]);
      }
    }
  }
  const Vector lengths = root_.diagonal();
  for (Index level = 0; level < starts_[1]; ++level) {
    for (const auto& [j, one] : links_[level]) {
      for (const auto& [i, other] : links_[level]) root_(i, j) -= one * other * sizes_[0][level];
    }
  }
  root_.conservativeResize(size, size);
  for (Index j = 0; j < size && !singular_; ++j) {
    auto column = root_.col(j);
    for (Index i = 0; i < j; ++i) {
      column[i] = (column[i] - column.head(i).dot(root_.col(i).head(i))) / root_(i, i);
    }
    const double pivot = column[j] - column.head(j).squaredNorm();
    singular_ = !(pivot > 1e-9 * lengths[j]);
    column[j] = std::sqrt(std::abs(pivot));
  }
}

template <class Rows, class Sums>
void Effects::sum_up(const Rows& rows, Sums& sums) const {
  sums.setZero(rows.rows(), rank() + 1);
  for (std::size_t f = 0; f < factors_.size(); ++f) {
    const Factor& factor = factors_[f];
    for (Index row = 0; row < rows.cols(); ++row) {
      sums.col(slot(f, factor.labels[row])) += rows.col(row) * factor.scales[row];
    }
  }
}

// The others' sums become coordinates along orthonormal columns.
template <class Sums>
void Effects::forward(Sums& sums) const {
  const Index first = starts_[1];
  for (Index level = 0; level < first; ++level) {
    for (const auto& [k, link] : links_[level]) sums.col(first + k) -= sums.col(level) * link;
  }
  for (Index j = 0; j < root_.cols(); ++j) {
    auto total = sums.col(first + j).eval();
    for (Index i = 0; i < j; ++i) total -= sums.col(first + i) * root_(i, j);
    sums.col(first + j) = total / root_(j, j);
  }
}

template <class Sums>
void Effects::backward(Sums& sums) const {
  const Index first = starts_[1];
  for (Index j = root_.cols(); j-- > 0;) {
    const auto coefficient = (sums.col(first + j) /= root_(j, j)).eval();
    for (Index i = 0; i < j; ++i) sums.col(first + i) -= coefficient * root_(i, j);
  }
  for (Index level = 0; level < first; ++level) {
    auto total = (sums.col(level) / sizes_[0][level]).eval();
    for (const auto& [k, link] : links_[level]) total -= sums.col(first + k) * link;
    sums.col(level) = total;
  }
  sums.col(rank()).setZero();
}

template <class Rows, class Sums>
void Effects::subtract_fit(Rows& rows, Sums& sums) const {
  sum_up(rows, sums);
  forward(sums);
  backward(sums);
  for (std::size_t f = 0; f < factors_.size(); ++f) {
    const Factor& factor = factors_[f];
    for (Index row = 0; row < rows.cols(); ++row) {
      rows.col(row) -= sums.col(slot(f, factor.labels[row])) * factor.scales[row];
    }
  }
}

// A second pass takes out what rounding in the normal equations has left.
Vector Effects::remove(Eigen::Ref<Vector> vector) const {
  Eigen::Map<OneLane> rows(vector.data(), vector.size());
  OneLane most;
  OneLane rest;
  subtract_fit(rows, most);
  subtract_fit(rows, rest);
  return (most + rest).transpose();
}

void Effects::remove(Tile& tile, Tile& scratch) const { subtract_fit(tile, scratch); }

Lanes Effects::explained(const Tile& tile, Tile& scratch) const {
  sum_up(tile, scratch);
  forward(scratch);
  Lanes total = Lanes::Zero();
  for (Index k = 0; k < rank(); ++k) {
    total += scratch.col(k).square() * (k < starts_[1] ? 1 / sizes_[0][k] : 1);
  }
  return total;
}

void Effects::solve(Tile& sums) const {
  forward(sums);
  backward(sums);
}

double Effects::variance(const Combination& combination) const {
  double total = 0;
  Vector rest = Vector::Zero(root_.cols() + 1);
  for (const auto& [slot, weight] : combination) {
    if (slot >= starts_[1]) {
      rest[slot - starts_[1]] += weight;
      continue;
    }
    total += weight * weight / sizes_[0][slot];
    for (const auto& [k, link] : links_[slot]) rest[k] -= weight * link;
  }
  for (Index j = 0; j < root_.cols(); ++j) {
    rest[j] = (rest[j] - rest.head(j).dot(root_.col(j).head(j))) / root_(j, j);
  }
  return total + rest.head(root_.cols()).squaredNorm();
}

Vector Effects::leverages() const {
  Vector result(factors_[0].scales.size());
  Combination own(factors_.size());
  for (Index row = 0; row < result.size(); ++row) {
    for (std::size_t f = 0; f < own.size(); ++f) {
      own[f] = {slot(f, factors_[f].labels[row]), factors_[f].scales[row]};
    }
    result[row] = variance(own);
  }
  return result;
}

double Effects::log_determinant() const {
  return sizes_[0].array().log().sum() + 2 * root_.diagonal().array().log().sum();
}

double Effects::hat(Index row, Index other) const {
  const double shared = factors_[0].scales[row] * factors_[0].scales[other] / total_size_;
  double entry = shared;
  for (std::size_t f = 0; f < factors_.size(); ++f) {
    const auto& [labels, levels, scales] = factors_[f];
    if (labels[row] == labels[other]) entry += scales[row] * scales[other] / sizes_[f][labels[row]];
    entry -= shared;
  }
  return entry;
}

}  // namespace permlm::detail
