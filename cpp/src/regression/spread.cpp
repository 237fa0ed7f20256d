#include "regression/spread.hpp"

#include <algorithm>
#include <cmath>

#include "families/families.hpp"
#include "projection/cells.hpp"

namespace permlm::detail {
namespace {

/// Each MA term takes a few AR terms to stand in for it.
Index order_for(const Family& family, const Timeline& timeline) {
  if (family.name != "arma") return 1;
  const auto ar = static_cast<Index>(family.orders[0]);
  const auto ma = static_cast<Index>(family.orders[1]);
  return std::max(ar, std::min(ar + 3 * ma, timeline.rows() / (5 * timeline.series())));
}

Indices partners_of(const Timeline& timeline, std::int64_t lag) {
  Indices partners(timeline.rows(), -1);
  each_pair(timeline.steps, timeline.rows(), lag, [&](Index row, Index earlier) {
    partners[row] = earlier;
    return true;
  });
  return partners;
}

Vector sizes_of(const Indices& labels, const Vector& ones) {
  Vector sizes = Vector::Zero(std::ranges::max(labels) + 1);
  for (Index row = 0; row < ones.size(); ++row) sizes[labels[row]] += ones[row] * ones[row];
  return sizes;
}

}  // namespace

Spread::Spread(const Family& family, const Timeline& timeline, Index residual_df,
               const Kernels& kernels)
    : kernels_(&kernels),
      rows_(timeline.rows()),
      inflation_(static_cast<double>(rows_) / static_cast<double>(residual_df)),
      lattice_(order_for(family, timeline), timeline, kernels) {
  const bool panels = family.automatic && timeline.series() > 1;
  if (const std::size_t season = season_of(family); season > 0) {
    a_season_ago_ = partners_of(timeline, static_cast<std::int64_t>(season));
  }
  if (panels || family.variance_groups > 1) {
    groups_ = family.variance_groups > 1 ? timeline.groups : timeline.series_labels();
    group_sizes_ = sizes_of(groups_, Vector::Ones(rows_));
  }
  if (Indices periods = panels ? timeline.period_labels() : Indices();
      panels && are_simultaneous(periods)) {
    periods_ = std::move(periods);
    period_count_ = std::ranges::max(periods_) + 1;
  }
  if (family.random_intercept) {
    series_ = timeline.series_labels();
    ones_ = timeline.ones();
    series_sizes_ = sizes_of(series_, ones_);
    level_count_ = series_sizes_.size();
  }
}

void Spread::take_out_levels(Eigen::Ref<Tile> rows, Eigen::Ref<Tile> sums) const {
  sums.setZero();
  for (Index row = 0; row < rows_; ++row) sums.col(series_[row]) += rows.col(row) * ones_[row];
  for (Index row = 0; row < rows_; ++row) {
    rows.col(row) -= sums.col(series_[row]) * (ones_[row] / series_sizes_[series_[row]]);
  }
}

void Spread::take_out_season(Tile& innovations) {
  Lanes products = Lanes::Zero();
  Lanes squares = Lanes::Constant(1e-300);
  for (Index row = 0; row < rows_; ++row) {
    if (a_season_ago_[row] < 0) continue;
    const Lanes now = innovations.col(row);
    const Lanes then = innovations.col(a_season_ago_[row]);
    products += now * then;
    squares += now * now + then * then;
  }
  seasonal_ = (2 * products / squares).max(-largest_partial).min(largest_partial);
  const Lanes first = (1 - seasonal_ * seasonal_).sqrt();
  for (Index row = rows_; row-- > 0;) {
    const Index earlier = a_season_ago_[row];
    const Lanes now = innovations.col(row);
    innovations.col(row) =
        earlier < 0 ? Lanes(now * first) : Lanes(now - seasonal_ * innovations.col(earlier));
  }
}

// The mean product of two standardised innovations of one period.
void Spread::find_correlation(const Tile& innovations) {
  sums_.setZero(lanes, period_count_);
  Vector counts = Vector::Zero(period_count_);
  Lanes products = Lanes::Zero();
  double pairs = 0;
  for (Index row = 0; row < rows_; ++row) {
    const Lanes own = innovations.col(row) / sds_.col(groups_[row]);
    products += own * sums_.col(periods_[row]);
    sums_.col(periods_[row]) += own;
    pairs += counts[periods_[row]]++;
  }
  correlation_ = (products * (inflation_ / pairs)).max(0.0).min(0.99);
}

void Spread::estimate(Tile& residuals) {
  if (level_count_ > 0) {
    sums_.resize(lanes, level_count_);
    take_out_levels(residuals, sums_);
    level_sd_.setZero();
    for (Index s = 0; s < level_count_; ++s)
      level_sd_ += (sums_.col(s) / series_sizes_[s]).square();
    const double taken = static_cast<double>(rows_) * (1 - 1 / inflation_);
    const auto count = static_cast<double>(level_count_);
    level_sd_ = (level_sd_ / std::max(count - taken, count / 2)).sqrt();
  }
  lattice_.fit(residuals);
  if (!a_season_ago_.empty()) take_out_season(residuals);

  // The floor keeps a series that is fitted exactly from dividing by zero.
  if (groups_.empty()) {
    Lanes squares;
    Lanes none;
    kernels_->add_squares(residuals.data(), rows_, rows_, squares.data(), none.data());
    sds_ = (squares * (inflation_ / static_cast<double>(rows_))).sqrt();
    return;
  }
  sds_.setConstant(lanes, group_sizes_.size(), 1e-200);
  for (Index row = 0; row < rows_; ++row) sds_.col(groups_[row]) += residuals.col(row).square();
  for (Index g = 0; g < sds_.cols(); ++g) {
    sds_.col(g) = (sds_.col(g) * (inflation_ / std::max(group_sizes_[g], 1.0))).sqrt();
  }
  if (period_count_ > 0) find_correlation(residuals);
}

void Spread::recolour(Eigen::Ref<Tile> tile) const {
  if (!a_season_ago_.empty()) {
    const Lanes first = (1 - seasonal_ * seasonal_).rsqrt();
    for (Index row = 0; row < tile.cols(); ++row) {
      if (a_season_ago_[row] < 0) {
        tile.col(row) *= first;
      } else {
        tile.col(row) += seasonal_ * Lanes(tile.col(a_season_ago_[row]));
      }
    }
  }
  lattice_.recolour(tile.data(), tile.cols());
}

void Spread::recolour_transposed(Eigen::Ref<Tile> tile) const {
  lattice_.recolour_transposed(tile.data(), tile.cols());
  if (a_season_ago_.empty()) return;
  const Lanes first = (1 - seasonal_ * seasonal_).rsqrt();
  for (Index row = tile.cols(); row-- > 0;) {
    if (a_season_ago_[row] < 0) {
      tile.col(row) *= first;
    } else {
      tile.col(a_season_ago_[row]) += seasonal_ * Lanes(tile.col(row));
    }
  }
}

void Spread::to_scores(Eigen::Ref<Tile> tile) const {
  if (level_count_ > 0) {
    take_out_levels(tile.leftCols(rows_), tile.rightCols(level_count_));
    for (Index k = size() - level_count_; k < size(); ++k) tile.col(k) *= level_sd_;
  }
  recolour_transposed(tile.leftCols(rows_));
  const Lanes own = (1 - correlation_).sqrt();
  const Lanes shared = shared_factor();
  for (Index t = 0; t < period_count_; ++t) tile.col(rows_ + t).setZero();
  for (Index row = 0; row < rows_; ++row) {
    const Lanes score = tile.col(row) * sds_.col(groups_.empty() ? 0 : groups_[row]) * own;
    tile.col(row) = score;
    if (period_count_ > 0) tile.col(rows_ + periods_[row]) += score * shared;
  }
}

}  // namespace permlm::detail
