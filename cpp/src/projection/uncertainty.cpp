#include "projection/uncertainty.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "checks.hpp"
#include "projection/strata.hpp"

namespace permlm::detail {

Uncertainty::Uncertainty(const Regression& regression, const Design& design, double sigma,
                         const Vector& residuals)
    : effects_(regression.factors.effects().get()),
      sigma_(design.strata.empty() ? sigma : 1),
      residual_df_(regression.factors.residual_df()),
      places_(design.columns(), -1),
      stored_(regression.factors.inverse_triangle().transpose()) {
  for (Index k = 0; k < stored_.cols(); ++k) places_[regression.absorption.numbers()[k]] = k;
  if (!design.strata.empty()) scale_by_stratum(design, regression.factors, residuals);
  if (effects_ == nullptr) return;
  slots_ = regression.absorbed_slots();
  leaks_ = stored_.lazyProduct(regression.factors.on_effects().transpose());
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
  }
  stored_ = scaling.lazyProduct(stored_).eval();
}

double Uncertainty::of(const Combination& combination) const {
  Vector along = Vector::Zero(stored_.rows());
  std::map<Index, double> slots;
  for (const auto& [column, weight] : combination) {
    if (places_[column] >= 0) {
      along += weight * stored_.col(places_[column]);
    } else {
      for (const auto& [slot, share] : slots_[column]) slots[slot] += weight * share;
    }
  }
  if (slots.empty()) return sigma_ * length(along);
  for (const auto& [slot, weight] : slots) along -= weight * leaks_.col(slot);
  return sigma_ * std::sqrt(along.squaredNorm() + effects_->variance({slots.begin(), slots.end()}));
}

Vector Uncertainty::of_each() const {
  Vector all(places_.size());
  for (Index column = 0; column < all.size(); ++column) {
    const Index place = places_[column];
    all[column] = place < 0 ? of({{column, 1}}) : sigma_ * length(stored_.col(place));
  }
  return all;
}

}  // namespace permlm::detail
