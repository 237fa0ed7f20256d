// A whole design under a known covariance: absorbed, whitened and factorised.
#pragma once

#include <memory>
#include <vector>

#include "projection/absorption.hpp"
#include "projection/factorisation.hpp"
#include "regression/periods.hpp"
#include "regression/transform.hpp"

namespace permlm::detail {

class Regression {
 public:
  /// Borrows the design, which has been checked. It factorises in the memory of `spent`, if that
  /// has the design's rows: for long series, fresh memory costs more than the arithmetic.
  Regression(const Design& design, const Covariance& covariance,
             const Checkpoint& checkpoint = carry_on, Matrix spent = {});
  Regression(const Design& design, const Covariance& covariance, const Absorbable& which,
             const Checkpoint& checkpoint, Matrix spent = {});

  /// In the design's numbers.
  [[nodiscard]] std::vector<Alias> aliases() const;

  // The rest need a design of full rank, and cover all its columns.

  /// `rotated` is what `factors.rotate` makes of the whitened response.
  [[nodiscard]] Vector coefficients(const Vector& whitened, const Vector& rotated) const;
  [[nodiscard]] Vector fitted(const Vector& coefficients) const;

  /// Each absorbed coefficient, in the effects' slots; nothing for the others.
  /// The slots of a balanced panel's periods hold whitened effects, and these speak of the effects
  /// themselves, as `in_periods` gives them from columns that have a row for each slot.
  [[nodiscard]] std::vector<Effects::Combination> absorbed_slots() const;
  [[nodiscard]] Matrix in_periods(Matrix slots) const;

  /// If those periods are absorbed: their slots, the one that the others are measured from, and the
  /// covariance of one series under this or another model of the errors.
  [[nodiscard]] const Indices& period_slots() const { return period_slots_; }
  [[nodiscard]] Index base_period() const { return base_period_; }
  [[nodiscard]] PeriodCovariance period_covariance(const Covariance* other = nullptr) const;

  /// Of the whitened columns' cross products.
  [[nodiscard]] double log_determinant() const;

  const Timeline timeline;
  const Transform transform;
  const Absorption absorption;
  Factorisation factors;

 private:
  /// Calls `visit(column, combination)` with each absorbed coefficient, in the effects' slots.
  template <class Visit>
  void each_absorbed(const Visit& visit) const;
  [[nodiscard]] Timeline first_series() const;

  Design design_;
  Indices period_slots_;
  Index base_period_ = 0;
  std::shared_ptr<const Transform> one_series_;
};

/// Whether weighted but unwhitened columns span an effect for each label.
bool spans_effects(const Factorisation& factors, const Timeline& timeline, const Indices& labels);

/// Throws if the errors have a random level for each series, and the columns a fixed one.
void require_free_levels(const Family& family, const Factorisation& factors,
                         const Timeline& timeline);

}  // namespace permlm::detail
