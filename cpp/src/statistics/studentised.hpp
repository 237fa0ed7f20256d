// Least-squares estimates over the standard errors that a series' own residuals give.
#pragma once

#include "projection/effects.hpp"
#include "regression/spread.hpp"
#include "schemes/f_statistic.hpp"
#include "watch.hpp"

namespace permlm::detail {

/// t, or Wald's F, of a tile of series, which it overwrites. Each thread needs its own copy.
class Studentised {
 public:
  Studentised(const Spread& spread, Index tested, const Kernels& kernels)
      : kernels_(&kernels),
        tested_(tested),
        spread_(spread),
        wald_(spread.size(), tested, kernels) {}

  /// The basis is orthonormal, with the tested columns last. `effects` may be null.
  Lanes operator()(Tile& series, Columns basis, const Effects* effects) {
    if (effects != nullptr) effects->remove(series, scratch_);
    Lanes unused;
    products_.resize(lanes, basis.count);
    kernels_->project(series.data(), basis, products_.data());
    kernels_->subtract(series.data(), basis, products_.data(), unused.data());
    spread_.estimate(series);
    for (Index j = 0; j < tested_; ++j) {
      if (j > 0) carry_on();
      auto scores = wald_.scores(j);
      const double* column = basis.values + (basis.count - tested_ + j) * basis.rows;
      for (Index row = 0; row < basis.rows; ++row) scores.col(row).setConstant(column[row]);
      spread_.to_scores(scores);
    }
    return wald_(products_.rightCols(tested_));
  }

 private:
  const Kernels* kernels_;
  Index tested_;
  Spread spread_;
  RobustStatistic wald_;
  Tile products_, scratch_;
};

}  // namespace permlm::detail
