// The standard error of any combination of a regression's coefficients.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "projection/strata.hpp"
#include "regression/regression.hpp"
#include "regression/scores.hpp"
#include "regression/units.hpp"

namespace permlm::detail {

class Uncertainty {
 public:
  /// Columns of the design, with their weights. One may come twice.
  using Combination = Effects::Combination;

  /// The regression has full rank. The residuals are not weighted, and serve a design with strata.
  Uncertainty(const Regression& regression, const Design& design, double sigma,
              const Vector& residuals);

  /// For least squares, made with a sigma of 1, that absorbs only what `Scores` allow.
  void allow_for(const Sandwich& sandwich, const Regression& regression,
                 const Checkpoint& checkpoint);

  /// For a regression that a random intercept has whitened.
  void count_units(const Regression& regression, const Design& design,
                   const Checkpoint& checkpoint);

  [[nodiscard]] double of(const Combination& combination) const;
  [[nodiscard]] Vector of_each() const;

  /// The degrees of freedom of that standard error.
  [[nodiscard]] double df(const Combination& combination) const;

  /// The least that a stratum has, if there are any.
  [[nodiscard]] Index residual_df() const { return residual_df_; }

 private:
  void scale_by_stratum(const Design& design, const Factorisation& factors,
                        const Vector& residuals);

  /// Its weights along the basis, and those of the slots.
  [[nodiscard]] std::pair<Vector, std::map<Index, double>> split(
      const Combination& combination) const;

  /// Of the absorbed effects, at unit error variance, as if there were no columns.
  [[nodiscard]] double own_variance(const std::map<Index, double>& slots) const;

  EffectsPointer effects_;
  double sigma_;
  Index residual_df_;
  Indices places_;  ///< Of each of the design's columns among those that are stored, or -1.
  std::vector<Effects::Combination> slots_;  ///< Of each that is absorbed.

  /// A column for each stored coefficient, and for each slot: how it moves with independent parts
  /// of the errors. The slots also have a variance of their own.
  Matrix stored_, leaks_;

  std::vector<Strata::Error> strata_;  ///< Those that the model touches.
  std::optional<Units> units_;
  std::vector<bool> between_;  ///< Of each column, if there are units.

  /// Of each slot: its level in its factor, and whether that is a balanced panel's period.
  Indices levels_;
  std::vector<bool> is_period_;
  std::optional<PeriodCovariance> periods_;
  Index first_period_ = 0;  ///< Its slot.
  double series_ = 0;

  std::optional<Scores> scores_;
};

}  // namespace permlm::detail
