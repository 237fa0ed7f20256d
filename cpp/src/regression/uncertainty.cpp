#include "regression/uncertainty.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "checks.hpp"

namespace permlm::detail {

Uncertainty::Uncertainty(const Regression& regression, const Design& design, double sigma,
                         const Vector& residuals)
    : effects_(regression.factors.effects()),
      sigma_(design.strata.empty() ? sigma : 1),
      residual_df_(regression.factors.residual_df()),
      places_(design.columns(), -1),
      stored_(regression.factors.inverse_triangle().transpose()) {
  for (Index k = 0; k < stored_.cols(); ++k) places_[regression.absorption.numbers()[k]] = k;
  if (!design.strata.empty()) {
    scale_by_stratum(design, regression.factors, regression.transform(residuals));
  }
  if (effects_ == nullptr) return;
  slots_ = regression.absorbed_slots();
  leaks_ = stored_.lazyProduct(regression.factors.on_effects().transpose());
  levels_.resize(effects_->rank() + 1);
  is_period_.resize(levels_.size());
  for (std::size_t f = 0; f < effects_->factors().size(); ++f) {
    for (Index k = 0; k < effects_->factors()[f].levels; ++k) levels_[effects_->slot(f, k)] = k;
  }
  if (regression.period_slots().empty()) return;
  for (const Index slot : regression.period_slots()) is_period_[slot] = true;
  leaks_ = regression.in_periods(leaks_.transpose()).transpose();
  periods_ = regression.period_covariance();
  first_period_ = regression.period_slots().front();
  series_ = static_cast<double>(regression.timeline.series());
}

// Each stratum has its own mean square, along the part of an estimate that lies in it.
void Uncertainty::scale_by_stratum(const Design& design, const Factorisation& factors,
                                   const Vector& residuals) {
  const Strata strata(design);
  const Matrix basis = factors.basis();
  Matrix scaling = Matrix::Zero(basis.cols(), basis.cols());
  for (Index stratum = 0; stratum < strata.count(); ++stratum) {
    const Strata::Error error = strata.error(stratum, basis);
    if (error.share.trace() < 0.5) continue;
    require(error.df > 0, "no_residual_df",
            "the terms use up a stratum of Error(); add subjects, or take them out of the terms");
    residual_df_ = std::min(residual_df_, error.df);
    scaling += error.share * (length(strata.project(stratum, residuals)) / std::sqrt(error.df));
    strata_.push_back(error);
  }
  stored_ = scaling.lazyProduct(stored_).eval();
}

void Uncertainty::allow_for(const Sandwich& sandwich, const Regression& regression,
                            const Checkpoint& checkpoint) {
  scores_.emplace(sandwich, regression, checkpoint);
}

void Uncertainty::count_units(const Regression& regression, const Design& design,
                              const Checkpoint& checkpoint) {
  const Timeline& timeline = regression.timeline;
  units_.emplace(regression.factors, regression.factors.basis(checkpoint), timeline,
                 regression.transform(Vector::Ones(timeline.rows())),
                 regression.absorption.factors());
  between_ = between_columns(design, timeline);
}

std::pair<Vector, std::map<Index, double>> Uncertainty::split(
    const Combination& combination) const {
  Vector along = Vector::Zero(stored_.rows());
  std::map<Index, double> slots;
  for (const auto& [column, weight] : combination) {
    if (places_[column] >= 0) {
      along += weight * stored_.col(places_[column]);
    } else {
      for (const auto& [slot, share] : slots_[column]) slots[slot] += weight * share;
    }
  }
  for (const auto& [slot, weight] : slots) along -= weight * leaks_.col(slot);
  return {std::move(along), std::move(slots)};
}

double Uncertainty::df(const Combination& combination) const {
  if (!units_ && strata_.empty()) return static_cast<double>(residual_df_);
  const auto is_between = [&](const auto& entry) { return between_[entry.first]; };
  if (units_ && std::ranges::all_of(combination, is_between)) {
    return static_cast<double>(units_->between_df());
  }
  auto [along, slots] = split(combination);
  const double whole = slots.empty() ? length(along) : of(combination) / sigma_;
  if (!(whole > 0)) return static_cast<double>(residual_df_);
  shrink(along, whole);
  if (units_) {
    // Absorbed effects count as between the units, unless they are only those of periods.
    const bool counts = std::ranges::any_of(combination, [&](const auto& entry) {
      return places_[entry.first] < 0 && is_between(entry);
    });
    return units_->df(units_->between_part(along) + (counts ? 1 - along.squaredNorm() : 0));
  }
  double uncertainty = 0;
  for (const Strata::Error& error : strata_) {
    uncertainty +=
        std::pow(along.dot(error.share.lazyProduct(along)), 2) / static_cast<double>(error.df);
  }
  return 1 / uncertainty;
}

// Moving weight between periods changes only the variance that comes from the series' mean. So all
// of it is moved to the first period, whose whitened effect is a multiple of its own.
double Uncertainty::own_variance(const std::map<Index, double>& slots) const {
  Combination moved;
  Combination periods;
  double total = 0;
  for (const auto& [slot, weight] : slots) {
    if (is_period_[slot]) {
      periods.emplace_back(levels_[slot], weight);
      total += weight;
    } else {
      moved.emplace_back(slot, weight);
    }
  }
  if (!periods_) return effects_->variance(moved);
  const double first = periods_->variance({{0, 1}});
  moved.emplace_back(first_period_, total * std::sqrt(first));
  return effects_->variance(moved) +
         (periods_->variance(periods) - total * total * first) / series_;
}

double Uncertainty::of(const Combination& combination) const {
  const auto [along, slots] = split(combination);
  if (scores_) {
    Combination units;
    Combination periods;
    for (const auto& [slot, weight] : slots) {
      (is_period_[slot] ? periods : units).emplace_back(levels_[slot], weight);
    }
    return scores_->of(along, std::move(units), std::move(periods));
  }
  if (slots.empty()) return sigma_ * length(along);
  return sigma_ * std::sqrt(along.squaredNorm() + own_variance(slots));
}

Vector Uncertainty::of_each() const {
  Vector all(places_.size());
  for (Index column = 0; column < all.size(); ++column) {
    if (column % 256 == 255) carry_on();
    const Index place = places_[column];
    all[column] = place < 0 || scores_ ? of({{column, 1}}) : sigma_ * length(stored_.col(place));
  }
  return all;
}

}  // namespace permlm::detail
