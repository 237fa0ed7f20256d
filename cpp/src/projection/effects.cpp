#include "projection/effects.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "watch.hpp"

namespace permlm::detail {
namespace {

using OneLane = Eigen::Array<double, 1, Eigen::Dynamic>;

/// What a level passes on to its neighbours dies away, and is dropped below this share.
constexpr double faded_share = 1e-18;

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
  pivots_ = sizes_[0];
  links_.resize(starts_[1]);
  if (factors_.size() > 1 || !factors_[0].starts.empty()) eliminate_first();
  if (factors_.size() > 1) factorise_others();
}

void Effects::eliminate_first() {
  const Index first = starts_[1];
  std::vector<Combination> members(first);  // Rows, with their entries.
  for (Index row = 0; row < factors_[0].scales.size(); ++row)
    each_entry(0, row, [&](Index level, double value) { members[level].emplace_back(row, value); });
  std::vector<Combination> reached_by(first);
  Vector cross = Vector::Zero(rank() + 1);
  Indices met;
  for (Index level = 0; level < first; ++level) {
    if (level % 64 == 63) carry_on();
    const auto add = [&](Index other, double product) {
      if (other < level || other == rank()) return;
      if (cross[other] == 0) met.push_back(other);
      cross[other] += product;
    };
    for (const auto& member : std::exchange(members[level], {}))
      each_entry(member.first,
                 [&](Index other, double value) { add(other, member.second * value); });
    for (const auto& [earlier, link] : std::exchange(reached_by[level], {})) {
      for (const auto& [other, share] : links_[earlier])
        add(other, -link * pivots_[earlier] * share);
    }
    pivots_[level] = std::exchange(cross[level], 0);
    for (const Index other : met) {
      const double link = std::exchange(cross[other], 0) / pivots_[level];
      if (std::abs(link) <= (other < first ? faded_share : 0)) continue;
      links_[level].emplace_back(other, link);
      if (other < first) reached_by[other].emplace_back(level, link);
    }
    met.clear();
  }
}

void Effects::factorise_others() {
  const Index first = starts_[1];
  const Index size = rank() - first;
  root_.setZero(size + 1, size + 1);
  Combination own;
  const auto add_products = [&](double times) {
    for (const auto& [j, one] : own) {
      for (const auto& [i, other] : own) root_(i, j) += one * times * other;
    }
    own.clear();
  };
  const auto keep = [&](Index slot, double value) {
    if (slot >= first) own.emplace_back(slot - first, value);
  };
  for (Index row = 0; row < factors_[0].scales.size(); ++row) {
    if (row % 4096 == 4095) carry_on();
    each_entry(row, keep);
    add_products(1);
  }
  const Vector lengths = root_.diagonal();
  for (Index level = 0; level < first; ++level) {
    if (level % 64 == 63) carry_on();
    for (const auto& [slot, link] : links_[level]) keep(slot, link);
    add_products(-pivots_[level]);
  }
  root_.conservativeResize(size, size);
  for (Index j = 0; j < size && !singular_; ++j) {
    if (j % 16 == 15) carry_on();
    auto column = root_.col(j);
    for (Index i = 0; i < j; ++i) {
      column[i] = (column[i] - column.head(i).dot(root_.col(i).head(i))) / root_(i, i);
    }
    const double pivot = column[j] - column.head(j).squaredNorm();
    singular_ = !(pivot > 1e-9 * lengths[j]);
    column[j] = std::sqrt(std::abs(pivot));
  }
}

// Vector stores may alias anything, so what the loops need is first copied to locals.
template <class Rows, class Sums>
void Effects::sum_up(const Rows& rows, Sums& sums) const {
  using Values = Eigen::Array<double, Rows::RowsAtCompileTime, 1>;
  sums.setZero(rows.rows(), rank() + 1);
  const Eigen::Map<const Sums> from(rows.data(), rows.rows(), rows.cols());
  Eigen::Map<Sums> to(sums.data(), sums.rows(), sums.cols());
  for (std::size_t f = 0; f < factors_.size(); ++f) {
    const Factor& factor = factors_[f];
    const Index* labels = factor.labels.data();
    const double* scales = factor.scales.data();
    const Index* starts = factor.starts.empty() ? nullptr : factor.starts.data();
    const double* earlier = factor.earlier.data();
    const Index of_first = slot(f, 0);
    const Index offset = slot(f, 1) - 1;
    const auto sum = [&](Index label) { return to.col(label > 0 ? label + offset : of_first); };
    Values run = Values::Zero();
    for (Index row = 0; row < from.cols(); ++row) {
      const Values values = from.col(row);
      run += values * scales[row];
      if (row + 1 < from.cols() && labels[row + 1] == labels[row] && starts == nullptr) continue;
      sum(labels[row]) += std::exchange(run, Values::Zero());
      for (Index lag = starts != nullptr ? starts[row + 1] - starts[row] : 0; lag > 0; --lag)
        sum(labels[row - lag]) += values * earlier[starts[row] + lag - 1];
    }
  }
}

// The others' sums become coordinates along orthonormal columns.
template <class Sums>
void Effects::forward(Sums& sums) const {
  const Index first = starts_[1];
  Eigen::Map<Sums> to(sums.data(), sums.rows(), sums.cols());
  for (Index level = 0; level < first; ++level) {
    const auto own = sums.col(level).eval();
    for (const auto& [k, link] : links_[level]) to.col(k) -= own * link;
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
  for (Index level = first; level-- > 0;) {
    auto total = (sums.col(level) / pivots_[level]).eval();
    for (const auto& [k, link] : links_[level]) total -= sums.col(k) * link;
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
    for (Index row = 0; row < rows.cols(); ++row) {
      each_entry(f, row,
                 [&](Index slot, double value) { rows.col(row) -= sums.col(slot) * value; });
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

[[gnu::flatten]] void Effects::remove(Tile& tile, Tile& scratch) const {
  subtract_fit(tile, scratch);
}

[[gnu::flatten]] Lanes Effects::explained(const Tile& tile, Tile& scratch) const {
  sum_up(tile, scratch);
  forward(scratch);
  Lanes total = Lanes::Zero();
  for (Index k = 0; k < rank(); ++k) {
    total += scratch.col(k).square() * (k < starts_[1] ? 1 / pivots_[k] : 1);
  }
  return total;
}

void Effects::solve(Tile& sums) const {
  forward(sums);
  backward(sums);
}

// What lies along the first factor. `others(place, weight)` gets what is left for the rest.
template <class Others>
double Effects::first_variance(const Combination& combination, const Others& others) const {
  double total = 0;
  std::map<Index, double> waiting;
  const auto add = [&](Index slot, double weight) {
    if (slot < starts_[1]) {
      waiting[slot] += weight;
    } else if (slot < rank()) {
      others(slot - starts_[1], weight);
    }
  };
  for (const auto& [slot, weight] : combination) add(slot, weight);
  while (!waiting.empty()) {
    const auto [slot, weight] = *waiting.begin();
    waiting.erase(waiting.begin());
    const double part = weight * weight / pivots_[slot];
    if (part < faded_share * faded_share * total) continue;
    total += part;
    for (const auto& [k, link] : links_[slot]) add(k, -weight * link);
  }
  return total;
}

void Effects::solve_others(Eigen::Ref<Vector> weights) const {
  for (Index j = 0; j < root_.cols(); ++j) {
    weights[j] = (weights[j] - weights.head(j).dot(root_.col(j).head(j))) / root_(j, j);
  }
}

double Effects::variance(const Combination& combination) const {
  Vector rest = Vector::Zero(root_.cols());
  const double total =
      first_variance(combination, [&](Index place, double weight) { rest[place] += weight; });
  solve_others(rest);
  return total + rest.squaredNorm();
}

// Each slot's coordinates along the other factors are solved for once, and a row adds up its own.
Vector Effects::leverages() const {
  const Index first = starts_[1];
  Matrix coordinates = Matrix::Zero(root_.cols(), rank() + 1);
  for (Index slot = rank(); slot-- > 0;) {
    if (slot % 16 == 15) carry_on();
    auto own = coordinates.col(slot);
    if (slot >= first) {
      own[slot - first] = 1;
      solve_others(own);
    } else {
      for (const auto& [k, link] : links_[slot]) own -= link * coordinates.col(k);
    }
  }
  Vector result(factors_[0].scales.size());
  Vector rest(root_.cols());
  Combination own;
  for (Index row = 0; row < result.size(); ++row) {
    if (row % 1024 == 1023) carry_on();
    own.clear();
    rest.setZero();
    each_entry(row, [&](Index slot, double value) {
      if (slot < first) own.emplace_back(slot, value);
      rest += value * coordinates.col(slot);
    });
    result[row] = rest.squaredNorm() + (factors_[0].starts.empty()
                                            ? std::pow(own[0].second, 2) / pivots_[own[0].first]
                                            : first_variance(own, [](Index, double) {}));
  }
  return result;
}

double Effects::log_determinant() const {
  return pivots_.array().log().sum() + 2 * root_.diagonal().array().log().sum();
}

double Effects::hat(Index row, Index other) const {
  const double shared = factors_[0].scales[row] * factors_[0].scales[other] / total_size_;
  double entry = shared;
  for (std::size_t f = 0; f < factors_.size(); ++f) {
    const Indices& labels = factors_[f].labels;
    const Vector& scales = factors_[f].scales;
    if (labels[row] == labels[other]) entry += scales[row] * scales[other] / sizes_[f][labels[row]];
    entry -= shared;
  }
  return entry;
}

}  // namespace permlm::detail
