// The standard errors of least-squares estimates, from a sandwich's scores.
#pragma once

#include <optional>
#include <vector>

#include "regression/regression.hpp"
#include "regression/sandwich.hpp"

namespace permlm::detail {

/// An estimate is the response along the basis, plus some units' means, plus a contrast of the
/// periods' means. So the regression may absorb a level for each series and the periods of a
/// balanced panel, but no other factor.
class Scores {
 public:
  Scores(const Sandwich& sandwich, const Regression& regression, const Checkpoint& checkpoint);

  /// `units` and `periods` are the weights of those levels' effects.
  [[nodiscard]] double of(const Vector& along, Effects::Combination units,
                          Effects::Combination periods) const;

 private:
  void add_units(const Sandwich& sandwich, const Matrix& scores, const Effects::Factor& units);
  void add_periods(const Sandwich& sandwich, const Matrix& scores, const Regression& regression);

  /// What each adds to the variance, with its covariances with the parts before it.
  [[nodiscard]] double of_units(const Vector& along, const Effects::Combination& units) const;
  [[nodiscard]] double of_periods(const Vector& along, const Effects::Combination& units,
                                  const Effects::Combination& periods) const;

  Index rows_;
  double scale_;     ///< Of the scores, so that no square overflows.
  Matrix products_;  ///< Of the scores of the basis, and last of a column of ones.

  Matrix crosses_;                            ///< Of those with each unit's.
  Vector squares_;                            ///< Of each unit's.
  std::vector<Effects::Combination> shared_;  ///< Each unit's for the shocks of the periods.
  Index shocks_ = 0;

  /// All series have one covariance but for their scales, and so do their means.
  struct Periods {
    PeriodCovariance covariance;
    double own;      ///< The multiple of it that the means have.
    Matrix crosses;  ///< Of each period's mean, less the grand mean, with the columns.
    Vector sums;     ///< Of the rows of the covariance; and their mean.
    double mean_sum;
    Vector of_units;  ///< The multiple of `sums` that is each unit's covariance with the means.
  };
  std::optional<Periods> periods_;
};

}  // namespace permlm::detail
