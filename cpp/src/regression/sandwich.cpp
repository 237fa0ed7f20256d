#include "regression/sandwich.hpp"

#include "dispatch.hpp"
#include "projection/factorisation.hpp"

namespace permlm::detail {
namespace {

/// The columns, filled up to `rows` with zeros, as `change` leaves them: one to a lane.
template <class Change>
Matrix in_tiles(const Matrix& columns, Index rows, const Change& change) {
  Matrix found(rows, columns.cols());
  Tile tile;
  for (Index first = 0; first < columns.cols(); first += lanes) {
    carry_on();
    const Index count = std::min(lanes, columns.cols() - first);
    tile.setZero(lanes, rows);
    for (Index row = 0; row < columns.rows(); ++row) {
      for (Index j = 0; j < count; ++j) tile(j, row) = columns(row, first + j);
    }
    change(tile);
    for (Index row = 0; row < rows; ++row) {
      for (Index j = 0; j < count; ++j) found(row, first + j) = tile(j, row);
    }
  }
  return found;
}

}  // namespace

Sandwich::Sandwich(const Covariance& covariance, double sigma, const Timeline& timeline,
                   const Vector& residuals, Index residual_df)
    : covariance_(covariance), scale_(covariance.estimated ? length(residuals) : sigma) {
  if (!covariance.estimated) {
    known_.emplace(covariance, timeline);
    return;
  }
  Tile copies(lanes, residuals.size());
  for (Index row = 0; row < copies.cols(); ++row) {
    copies.col(row).setConstant(residuals[row] / scale_);
  }
  spread_ = std::make_shared<Spread>(covariance.family, timeline, residual_df, select_kernels());
  spread_->estimate(copies);
}

Matrix Sandwich::scores(const Matrix& columns) const {
  Matrix found =
      known_ ? known_->recolour_transposed(columns)
             : in_tiles(columns, spread_->size(), [&](Tile& tile) { spread_->to_scores(tile); });
  found *= scale_;
  return found;
}

PeriodCovariance Sandwich::of_one_series(const Regression& regression) const {
  if (known_) return regression.period_covariance(&covariance_);
  const Index count = std::ssize(regression.period_slots());
  const auto recolour = [spread = spread_, count](const Matrix& columns) {
    return in_tiles(columns, count, [&](Tile& tile) { spread->recolour(tile); });
  };
  const auto transposed = [spread = spread_, count](const Matrix& columns) {
    return in_tiles(columns, count, [&](Tile& tile) { spread->recolour_transposed(tile); });
  };
  Vector variances;
  if (spread_->is_stationary()) {
    variances.setConstant(count, transposed(Vector::Unit(count, 0)).squaredNorm());
  }
  return {recolour, transposed, std::move(variances), count, regression.base_period()};
}

Vector Sandwich::series_scales(Index length, Index count) const {
  Vector scales = Vector::Constant(count, scale_);
  for (Index s = 0; spread_ && s < count; ++s) scales[s] *= spread_->own_sd(s * length)[0];
  return scales;
}

}  // namespace permlm::detail
