// The covariance of one series of a balanced panel, on which the periods' effects rest.
#pragma once

#include <functional>

#include "projection/effects.hpp"

namespace permlm::detail {

class PeriodCovariance {
 public:
  /// The product with a factor of the covariance, or with its transpose.
  using Product = std::function<Matrix(Matrix)>;

  /// `variances` may be empty. With them, a period's difference from the `baseline` costs no pass
  /// over the series, so all periods' standard errors take linear time.
  PeriodCovariance(Product recolour, Product transposed, Vector variances, Index count,
                   Index baseline);

  [[nodiscard]] Index count() const { return with_baseline_.size(); }
  [[nodiscard]] Matrix recolour(Matrix columns) const { return recolour_(std::move(columns)); }
  [[nodiscard]] Vector times(const Vector& weights) const {
    return recolour_(transposed_(weights));
  }

  /// Of a combination of distinct periods.
  [[nodiscard]] double variance(const Effects::Combination& weights) const;

 private:
  Product recolour_, transposed_;
  Vector variances_, with_baseline_;
  Index baseline_;
};

}  // namespace permlm::detail
