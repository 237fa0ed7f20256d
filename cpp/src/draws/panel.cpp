#include "draws/panel.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace permlm::detail {
namespace {

Vector sums_by(const Indices& labels, const VectorIn& values) {
  Vector sums = Vector::Zero(std::ranges::max(labels) + 1);
  for (Index row = 0; row < values.size(); ++row) sums[labels[row]] += values[row];
  return sums;
}

}  // namespace

PanelDraws::PanelDraws(const Timeline& timeline, const MatrixIn& tested)
    : rows_(timeline.rows()), series_(timeline.series_labels()), periods_(timeline.period_labels()) {
  grouping_ = choose(timeline, tested);
  if (grouping_ == Grouping::panels_and_periods) counts_ = by_period(Vector::Ones(rows_));
  const Indices& blocks = grouping_ == Grouping::periods ? periods_ : series_;
  std::vector<std::int64_t> labels(blocks.begin(), blocks.end());
  labels.resize(pieces(), -1);
  exchange_ = (grouping_ == Grouping::periods ? Exchange::whole : Exchange::within)(labels);
}

Grouping PanelDraws::choose(const Timeline& timeline, const MatrixIn& tested) const {
  if (!are_simultaneous(periods_)) return Grouping::panels;

  // A shock that all series share has this many times the variance along the tested columns that
  // independent ones have.
  double exposure = 0;
  for (Index j = 0; j < tested.cols(); ++j) {
    exposure = std::max(exposure, by_period(tested.col(j)).squaredNorm());
  }
  const char* forced = std::getenv("PANEL");
  if (forced && *forced == 'w') return Grouping::panels;
  const bool wholes = timeline.is_balanced() && (forced ? *forced == 'p' : exposure > 1.5);
  return wholes ? Grouping::periods : Grouping::panels_and_periods;
}

Vector PanelDraws::by_period(const VectorIn& values) const { return sums_by(periods_, values); }
Vector PanelDraws::by_series(const VectorIn& values) const { return sums_by(series_, values); }

// Centring gives a quiet series some of a noisy one's variance. This finds those that would be
// centred to the series' observed sums of squares.
Vector PanelDraws::variances(const Vector& squares) const {
  const Eigen::ArrayXd shares = counts_(periods_).cwiseInverse();
  Vector result = Vector::Ones(squares.size());
  for (int pass = 0; pass < 20; ++pass) {
    const Vector own = result(series_);
    const Vector all = by_period(own)(periods_);
    const Vector expected = by_series((own.array() * (1 - 2 * shares) + all.array() * shares.square()).matrix());
    result = (expected.array() > 1e-300).select(result.array() * squares.array() / expected.array(), 0);
  }
  return result;
}

PanelDraws::Pieces PanelDraws::split(const Vector& innovations) const {
  if (counts_.size() == 0) return {innovations};
  const Vector means = by_period(innovations).cwiseQuotient(counts_);
  const Vector deviations = innovations - means(periods_);
  const Vector squares = by_series(deviations.cwiseAbs2());
  const Vector own = variances(squares);
  const Eigen::ArrayXd lengths = by_series(Vector::Ones(innovations.size()));
  const Vector scales = (own.array() * lengths / squares.array().max(1e-300)).sqrt();

  const Eigen::ArrayXd noise = by_period(own(series_)).array() / counts_.array().square();
  const double shared = std::max((means.array().square() - noise).mean(), 0.0);
  Pieces result{Vector(pieces()), (noise + shared).max(1e-300).sqrt()};
  result.values << deviations.cwiseProduct(scales(series_)), means.cwiseQuotient(result.spreads);
  return result;
}

Tile& PanelDraws::join(Tile& shuffled, const Vector& spreads, Tile& spare) const {
  if (counts_.size() == 0) return shuffled;
  const Index rows = rows_;
  auto shifts = shuffled.rightCols(counts_.size());
  shifts.rowwise() *= spreads.transpose().array();
  for (Index row = 0; row < rows; ++row) {
    shifts.col(periods_[row]) -= shuffled.col(row) * (1 / counts_[periods_[row]]);
  }
  spare.resize(lanes, rows);
  for (Index row = 0; row < rows; ++row) spare.col(row) = shuffled.col(row) + shifts.col(periods_[row]);
  return spare;
}

}  // namespace permlm::detail
