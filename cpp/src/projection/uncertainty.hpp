// The standard error of any combination of a regression's coefficients.
#pragma once

#include <vector>

#include "projection/regression.hpp"

namespace permlm::detail {

class Uncertainty {
 public:
  /// Columns of the design, with their weights. One may come twice.
  using Combination = Effects::Combination;

  /// Borrows the regression, which has full rank. The residuals serve a design with strata.
  Uncertainty(const Regression& regression, const Design& design, double sigma,
              const Vector& residuals);

  [[nodiscard]] double of(const Combination& combination) const;
  [[nodiscard]] Vector of_each() const;

  /// The least that a stratum has, if there are any.
  [[nodiscard]] Index residual_df() const { return residual_df_; }

 private:
  void scale_by_stratum(const Design& design, const Factorisation& factors,
                        const Vector& residuals);

  const Effects* effects_;
  double sigma_;
  Index residual_df_;
  Indices places_;  ///< Of each of the design's columns among those that are stored, or -1.
  std::vector<Effects::Combination> slots_;  ///< Of each that is absorbed.

  /// A column for each stored coefficient, and for each slot: how it moves with independent parts
  /// of the errors. The slots also have a variance of their own.
  Matrix stored_, leaks_;
};

}  // namespace permlm::detail
