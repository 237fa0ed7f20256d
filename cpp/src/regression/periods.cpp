#include "regression/periods.hpp"

#include <utility>

#include "watch.hpp"

namespace permlm::detail {

PeriodCovariance::PeriodCovariance(Product recolour, Product transposed, Vector variances,
                                   Index count, Index baseline)
    : recolour_(std::move(recolour)),
      transposed_(std::move(transposed)),
      variances_(std::move(variances)),
      with_baseline_(times(Vector::Unit(count, baseline))),
      baseline_(baseline) {}

double PeriodCovariance::variance(const Effects::Combination& weights) const {
  if (variances_.size() > 0) {
    double squares = 0;
    double of_baseline = 0;
    double crossed = 0;
    Index others = 0;
    for (const auto& [period, weight] : weights) {
      squares += weight * weight * variances_[period];
      if (period == baseline_) {
        of_baseline = weight;
      } else if (weight != 0) {
        crossed += weight * with_baseline_[period];
        ++others;
      }
    }
    // Beside a unit root the terms cancel.
    const double total = squares + 2 * of_baseline * crossed;
    if (others < 2 && total >= 1e-5 * squares) return total;
  }
  carry_on();
  Vector all = Vector::Zero(count());
  for (const auto& [period, weight] : weights) all[period] = weight;
  return transposed_(all).squaredNorm();
}

}  // namespace permlm::detail
