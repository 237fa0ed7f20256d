// The Durbin-Watson and point-optimal statistics of one design, observed and under permutation.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "covariance/arma_whitener.hpp"
#include "draws/trial.hpp"
#include "permlm/serial.hpp"
#include "projection/factorisation.hpp"
#include "quadform/ratio.hpp"

namespace permlm::detail {

class SerialStatistic {
 public:
  /// Durbin-Watson.
  SerialStatistic(const Design& design, bool modified, const Checkpoint& checkpoint);

  /// The generalised residual sum of squares at the point, over the ordinary one.
  SerialStatistic(const Design& design, OptimalPoint point, const Checkpoint& checkpoint);

  [[nodiscard]] double observed(std::span<const double> response) const;

  /// For independent Gaussian errors.
  [[nodiscard]] ResidualRatio null_law(const Checkpoint& checkpoint) const;

  /// Free permutations of the rows. Throws, as `null_law` does, if the statistic is a constant.
  [[nodiscard]] Shuffler shuffler(std::uint64_t n_resamples) const;

  /// The draws shuffle the residuals and fit the regressors anew. Two-sided, both tails are
  /// counted.
  [[nodiscard]] Trial trial(std::span<const double> response, Alternative side,
                            const Shuffler& shuffler, std::uint64_t seed) const;

 private:
  struct Ratio {
    Lanes numerator;
    Lanes denominator;
  };

  [[nodiscard]] Vector unit_residuals(std::span<const double> response) const;

  /// Overwrites the tile.
  Ratio evaluate(Tile& tile, const Kernels& kernels) const;

  Factorisation factors_;
  Matrix basis_;
  SerialMatrix matrix_;
  std::optional<ArmaWhitener> whitener_;  ///< With the next, for the point-optimal statistic alone.
  Matrix whitened_basis_;
};

/// King's rule: the value of this sign for both rho and gamma at which the point-optimal test at
/// 5% has a power of 0.65 against its own point.
double kings_value(const Design& design, double sign, Alternative side,
                   const Checkpoint& checkpoint);

}  // namespace permlm::detail
