// The exact distributions of the Durbin-Watson and point-optimal statistics.
#pragma once

#include <functional>
#include <utility>

#include "matrix.hpp"
#include "permlm/design.hpp"
#include "permlm/hypothesis.hpp"
#include "quadform/determinant.hpp"
#include "quadform/inversion.hpp"
#include "watch.hpp"

namespace permlm::detail {

/// The matrix of the sum of squared differences between neighbouring periods. King's modified form
/// adds the square of a row for each neighbour that it lacks.
SerialMatrix differencing_matrix(Index rows, Steps steps, bool modified);

/// The covariance of ARMA(1, 1) at unit innovation variance.
SerialMatrix arma_covariance(Index rows, Steps steps, double rho, double gamma);

/// The law of z'Sz / z'z, where z = N'u holds the coordinates of the least-squares residuals of
/// independent Gaussian errors u. It is below c when the quadratic form z'(S - cI)z is negative.
class ResidualRatio {
 public:
  enum class Numerator {
    direct,   ///< S = N'BN, as for Durbin and Watson.
    inverse,  ///< S = (N'BN)^-1: the generalised residual sum of squares under the covariance B.
  };

  /// `basis` is orthonormal and spans the regressors. Throws std::invalid_argument if the ratio is
  /// a constant.
  ResidualRatio(Matrix basis, SerialMatrix matrix, Numerator numerator, Checkpoint checkpoint);

  /// `side` says which values of the ratio are extreme. Two sides get equal shares.
  [[nodiscard]] double pvalue(double ratio, Alternative side) const;

  /// The test rejects below the first and above the second. One-sided, one of them is infinite.
  [[nodiscard]] std::pair<double, double> critical_values(double alpha, Alternative side) const;

  /// For an `inverse` numerator, the chance of rejecting when u has the covariance B.
  [[nodiscard]] double power_at_own_point(double alpha, Alternative side) const;

 private:
  using Function = std::function<Complex(Complex)>;

  [[nodiscard]] Complex log_det(Complex shift, Complex scale) const;
  [[nodiscard]] Function null_cgf(double ratio) const;
  [[nodiscard]] LogTails tails_at_zero(const Function& cgf, double mean) const;
  [[nodiscard]] LogTails log_tails(double ratio) const;
  [[nodiscard]] double quantile(Tail tail, double probability) const;

  Matrix basis_;
  SerialMatrix matrix_;
  Numerator numerator_;
  Checkpoint checkpoint_;
  double df_;
  Vector eigenvalues_;  // Of N'BN, if there are few.
  double log_det_covariance_ = 0;
  double mean_ = 0;
  double spread_ = 0;  // Roughly the standard deviation of z'(S - mean I)z.
};

}  // namespace permlm::detail
