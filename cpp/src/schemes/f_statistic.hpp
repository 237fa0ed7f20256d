// The statistic of the tests with known errors: t for one column and F for several, plain or
// robust. Sums of squares here are those of a response of unit length.
#pragma once

#include "matrix.hpp"
#include "permlm/permutation.hpp"

namespace permlm::detail {

/// A smaller sum of squares is rounding.
inline constexpr double noise_ss = 2e-28;

struct DegreesOfFreedom {
  Index tested;
  Index residual;

  /// `effect` gives t its sign.
  [[nodiscard]] Lanes statistic(const Lanes& tested_ss, const Lanes& residual_ss,
                                const Lanes& effect) const {
    // A draw that lies in the nuisance space is rounding over rounding; it counts as no effect.
    const Lanes variance = residual_ss.max(noise_ss) * (1 / static_cast<double>(residual));
    Lanes value = tested == 1 ? Lanes(effect / variance.sqrt())
                              : Lanes(tested_ss / (variance * static_cast<double>(tested)));
    if (tested_ss.minCoeff() < noise_ss) value = (tested_ss < noise_ss).select(0, value);
    return value;
  }

  /// Between the statistic and the partial correlation, which keeps the sign of t.
  [[nodiscard]] double correlation(double statistic) const;

  [[nodiscard]] double from_correlation(double correlation) const;

  /// The least extremeness that ties with the observed one. `residual_length`, of the reduced
  /// model, tells how many digits the data have lost to their nuisance part.
  [[nodiscard]] double critical(double extremeness, double residual_length) const;
};

/// Ties are judged on the partial correlation, whose rounding is the same at every size and at 0.
double tie_allowance(double residual_length);

/// Adds signs to `automatic` where much of the tested space is the constant: no permutation moves
/// the residuals' mean, so permuting alone would have little power.
Shuffle resolve_shuffle(Shuffle requested, const MatrixIn& tested_basis);

/// The HC2 Wald statistic over its degrees of freedom; for one column, its signed root.
class RobustStatistic {
 public:
  RobustStatistic(Index rows, Index tested, const Kernels& kernels)
      : kernels_(&kernels), rows_(rows), tested_(tested) {}

  /// The weights of the residuals: 1 / sqrt(1 - leverage), or 0 for a row that fits itself.
  template <class Leverages>
  static auto weights(const Leverages& leverages) {
    return (leverages < 1 - 1e-10).select((1 - leverages).max(1e-10).rsqrt(), 0);
  }

  /// Throws if a row that fits itself bears on the tested columns, since its variance is unknown.
  static void check_leverages(const Eigen::ArrayXd& leverages, const MatrixIn& tested);

  /// To be filled with the weighted residuals times orthonormal tested column j.
  auto scores(Index j) {
    scores_.resize(lanes, rows_ * tested_);
    return scores_.middleCols(j * rows_, rows_);
  }

  /// `effects` are the response's products with those columns.
  Lanes operator()(const Eigen::Ref<const Tile>& effects);

 private:
  const Kernels* kernels_;
  Index rows_;
  Index tested_;
  Tile scores_, covariance_;
};

}  // namespace permlm::detail
