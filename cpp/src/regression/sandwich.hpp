// The covariance of least-squares estimates, under errors that are not independent.
#pragma once

#include <memory>
#include <optional>

#include "regression/regression.hpp"
#include "regression/spread.hpp"
#include "regression/transform.hpp"

namespace permlm::detail {

class Sandwich {
 public:
  /// From a known covariance whose innovations have the standard deviation `sigma`; or, if it is an
  /// estimate, from the `Spread` of the weighted residuals, as each draw of a test has it.
  Sandwich(const Covariance& covariance, double sigma, const Timeline& timeline,
           const Vector& residuals, Index residual_df);

  /// For weighted columns that each give an estimate: columns whose cross products are the
  /// covariance of those estimates. They start with a score for each row.
  [[nodiscard]] Matrix scores(const Matrix& columns) const;

  /// As a `Spread` has them. Scores for the periods follow those of the rows.
  [[nodiscard]] Indices periods() const { return spread_ ? spread_->periods() : Indices(); }
  [[nodiscard]] double shared_factor() const { return spread_ ? spread_->shared_factor()[0] : 0; }

  /// For a regression that absorbs the periods of a balanced panel: what the covariances of all its
  /// series are multiples of; and the roots of those multiples, less the part that they share.
  [[nodiscard]] PeriodCovariance of_one_series(const Regression& regression) const;
  [[nodiscard]] Vector series_scales(Index length, Index count) const;

 private:
  Covariance covariance_;
  double scale_;
  std::optional<Transform> known_;
  std::shared_ptr<Spread> spread_;
};

}  // namespace permlm::detail
