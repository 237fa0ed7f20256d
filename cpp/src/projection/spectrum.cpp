#include "projection/spectrum.hpp"

#include <Eigen/Eigenvalues>
#include <utility>

namespace permlm::detail {

void Spectrum::solve(const Kernels& kernels) {
  const Index size = values.cols();
  // Jacobi's method does several times the work of the QR algorithm, but in all lanes at once.
  if (size <= 32) {
    kernels.eigenvalues(matrix.data(), size, values.data(), probe.data());
    for (Index i = 1; i < size; ++i) {
      for (Index lane = 0; lane < lanes; ++lane) {
        for (Index j = i; j > 0 && values(lane, j) > values(lane, j - 1); --j) {
          std::swap(values(lane, j), values(lane, j - 1));
          std::swap(probe(lane, j), probe(lane, j - 1));
        }
      }
    }
    return;
  }

  const bool probing = !probe.isZero(0);
  Matrix lower = Matrix::Zero(size, size);
  Eigen::SelfAdjointEigenSolver<Matrix> solver(size);
  for (Index lane = 0; lane < lanes; ++lane) {
    for (Index i = 0; i < size; ++i)
      lower.row(i).head(i + 1) = matrix.row(lane).segment(packed_size(i), i + 1);
    solver.compute(lower, probing ? Eigen::ComputeEigenvectors : Eigen::EigenvaluesOnly);
    values.row(lane) = solver.eigenvalues().reverse().transpose();
    if (probing)
      probe.row(lane) =
          probe.row(lane).matrix().lazyProduct(solver.eigenvectors()).reverse().eval();
  }
}

std::pair<Vector, Matrix> leading_axes(const Matrix& columns, double share) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(
      Matrix(columns.transpose().lazyProduct(columns)));
  const Vector& values = solver.eigenvalues();
  const Index count = (values.array() > share * values.maxCoeff()).count();
  return {values.tail(count), solver.eigenvectors().rightCols(count)};
}

}  // namespace permlm::detail
