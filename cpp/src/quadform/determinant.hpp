// Determinants on the space of least-squares residuals.
#pragma once

#include "matrix.hpp"
#include "permlm/design.hpp"
#include "quadform/inversion.hpp"
#include "watch.hpp"

namespace permlm::detail {

/// A symmetric matrix whose entry for rows of one series that lie h > 0 periods apart is
/// neighbour * decay^(h - 1). With no decay this covers Durbin and Watson's differencing matrix,
/// and with a constant diagonal the covariance of ARMA(1, 1).
struct SerialMatrix {
  SerialMatrix(Vector diagonal_entries, double neighbour_entry, double decay_rate, Steps steps);

  Vector diagonal;
  double neighbour;
  double decay;
  Vector link;  ///< decay^(step - 1) from each row to the next, and 0 at the end of a series.
};

/// log det N'TN for T = shift I + scale B, where N is an orthonormal complement of `basis`, in
/// time linear in the rows.
///
/// T must be P - s S with P positive definite, S symmetric and s not real. The result is then on
/// the branch that is continuous in s and real at s = 0.
Complex residual_log_det(const Matrix& basis, const SerialMatrix& matrix, Complex shift,
                         Complex scale, const Checkpoint& checkpoint);

/// The eigenvalues of N'BN, in cubic time.
Vector residual_eigenvalues(const Matrix& basis, const SerialMatrix& matrix,
                            const Checkpoint& checkpoint);

}  // namespace permlm::detail
