#include "regression/scores.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace permlm::detail {

Scores::Scores(const Sandwich& sandwich, const Regression& regression, const Checkpoint& checkpoint)
    : rows_(regression.timeline.rows()) {
  Matrix scores = regression.factors.basis(checkpoint, 1);
  scores.rightCols<1>() = regression.timeline.ones();
  scores = sandwich.scores(scores);
  scale_ = scores.cwiseAbs().maxCoeff();
  scores /= scale_;
  products_.resize(scores.cols(), scores.cols());
  for (Index i = 0; i < scores.cols(); ++i) {
    checkpoint();
    for (Index j = 0; j <= i; ++j)
      products_(i, j) = products_(j, i) = scores.col(i).dot(scores.col(j));
  }
  const auto& absorbed = regression.absorption.factors();
  for (std::size_t f = 0; f < absorbed.size(); ++f) {
    if (absorbed[f].by_period) {
      add_periods(sandwich, scores, regression);
    } else {
      add_units(sandwich, scores, regression.factors.effects()->factors()[f]);
    }
  }
}

// The units' own scores lie on different rows, so they meet only in those of the shared shocks.
void Scores::add_units(const Sandwich& sandwich, const Matrix& scores,
                       const Effects::Factor& units) {
  const Indices periods = sandwich.periods();
  shocks_ = periods.empty() ? 0 : std::ranges::max(periods) + 1;
  crosses_.setZero(scores.cols(), units.levels);
  squares_.setZero(units.levels);
  shared_.resize(units.levels);
  Vector sizes = Vector::Zero(units.levels);
  for (Index row = 0; row < rows_; ++row)
    sizes[units.labels[row]] += std::pow(units.scales[row], 2);
  const double sharing = sandwich.shared_factor();
  for (Index row = 0; row < rows_; ++row) {
    const Index unit = units.labels[row];
    const double own = scores(row, scores.cols() - 1) / sizes[unit];
    crosses_.col(unit) += own * scores.row(row).transpose();
    squares_[unit] += own * own * (1 + sharing * sharing);
    if (shocks_ == 0) continue;
    crosses_.col(unit) += own * sharing * scores.row(rows_ + periods[row]).transpose();
    shared_[unit].emplace_back(periods[row], own * sharing);
  }
}

// A contrast of the periods' means has the same scores in every series, but for the series' scale.
void Scores::add_periods(const Sandwich& sandwich, const Matrix& scores,
                         const Regression& regression) {
  PeriodCovariance covariance = sandwich.of_one_series(regression);
  const Index length = covariance.count();
  const Index count = rows_ / length;
  const Vector scales = sandwich.series_scales(length, count) / scale_ / static_cast<double>(count);
  const double sharing = sandwich.shared_factor();
  const double shared = sharing * scales.sum();

  Matrix crosses = Matrix::Zero(length, scores.cols());
  for (Index s = 0; s < count; ++s) crosses += scales[s] * scores.middleRows(s * length, length);
  if (shared > 0) crosses += shared * scores.middleRows(rows_, length);
  crosses = covariance.recolour(std::move(crosses));
  for (auto column : crosses.colwise()) column.array() -= column.mean();

  const Vector sums = covariance.times(Vector::Ones(length));
  periods_ = {std::move(covariance),
              scales.squaredNorm() + shared * shared,
              std::move(crosses),
              sums,
              sums.mean(),
              (scales.array() + sharing * shared) * scales.array() *
                  (static_cast<double>(count) / static_cast<double>(length))};
}

double Scores::of_units(const Vector& along, const Effects::Combination& units) const {
  double variance = 0;
  for (const auto& [unit, weight] : units) {
    variance += weight * (2 * along.dot(crosses_.col(unit)) + weight * squares_[unit]);
  }
  if (units.size() < 2) return variance;
  Vector earlier = Vector::Zero(shocks_);
  for (const auto& [unit, weight] : units) {
    for (const auto& [period, score] : shared_[unit]) {
      variance += 2 * weight * score * earlier[period];
      earlier[period] += weight * score;
    }
  }
  return variance;
}

// The weights are taken about their mean, since the other parts hold the grand mean.
double Scores::of_periods(const Vector& along, const Effects::Combination& units,
                          const Effects::Combination& periods) const {
  if (!periods_ || periods.empty()) return 0;
  double total = 0;
  double crossed = 0;
  double with_sums = 0;
  for (const auto& [period, weight] : periods) {
    total += weight;
    crossed += weight * periods_->crosses.row(period).dot(along);
    with_sums += weight * (periods_->sums[period] - periods_->mean_sum);
  }
  for (const auto& [unit, weight] : units) crossed += weight * periods_->of_units[unit] * with_sums;
  const double mean = total / static_cast<double>(periods_->sums.size());
  const double own =
      periods_->covariance.variance(periods) - mean * (2 * with_sums + total * periods_->mean_sum);
  return periods_->own * own + 2 * crossed;
}

double Scores::of(const Vector& along, Effects::Combination units,
                  Effects::Combination periods) const {
  double size = along.size() > 0 ? along.cwiseAbs().maxCoeff() : 0;
  for (auto* part : {&units, &periods}) {
    std::erase_if(*part, [](const auto& entry) { return entry.second == 0; });
    for (const auto& [level, weight] : *part) size = std::max(size, std::abs(weight));
  }
  if (size == 0) return 0;
  double grand_mean = 0;
  for (auto& [unit, weight] : units) weight /= size;
  for (auto& [period, weight] : periods) grand_mean += weight /= size;

  Vector all(along.size() + 1);
  all << along / size, squares_.size() > 0 ? 0 : grand_mean / static_cast<double>(rows_);
  const double variance =
      all.dot(products_.lazyProduct(all)) + of_units(all, units) + of_periods(all, units, periods);
  return size * scale_ * std::sqrt(std::max(variance, 0.0));
}

}  // namespace permlm::detail
