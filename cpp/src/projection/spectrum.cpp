#include "projection/spectrum.hpp"

#include <Eigen/Householder>
#include <Eigen/Jacobi>
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "dispatch.hpp"
#include "projection/gram.hpp"
#include "watch.hpp"

namespace permlm::detail {
namespace {

/// Golub and Van Loan's symmetric QR algorithm (section 8.3). Eigen's cannot be interrupted, and
/// takes a minute on the largest matrices that a PCA allows.
class SymmetricQr {
 public:
  /// Reads and overwrites the lower triangle. `rows` are multiplied by the eigenvectors.
  SymmetricQr(Matrix& lower, Matrix& rows) : rows_(rows), beside_(lower.rows()) {
    const double largest = lower.diagonal().cwiseAbs().maxCoeff();
    const double scale = largest > 0 ? largest : 1;
    lower /= scale;
    tridiagonalise(lower);
    values_ = lower.diagonal();
    for (Index last = values_.size() - 1, sweeps = 0; last > 0;) {
      Index first = last;
      while (first > 0 && !is_negligible(first - 1)) --first;
      if (first == last || ++sweeps > 30 * values_.size()) {
        --last;
      } else {
        sweep(first, last);
      }
    }
    values_ *= scale;
  }

  /// The places of the eigenvalues, from the smallest up.
  [[nodiscard]] Indices order() const {
    Indices places(values_.size());
    std::iota(places.begin(), places.end(), 0);
    std::ranges::stable_sort(places, {}, [&](Index k) { return values_[k]; });
    return places;
  }
  [[nodiscard]] const Vector& values() const { return values_; }

 private:
  void tridiagonalise(Matrix& lower) {
    Vector moved;
    for (Index k = 0, left = lower.rows() - 1; left > 0; ++k, --left) {
      if (left > 64) carry_on();
      auto direction = lower.col(k).tail(left);
      double weight = 0;
      direction.makeHouseholderInPlace(weight, beside_[k]);
      direction[0] = 1;
      auto rest = lower.bottomRightCorner(left, left);
      moved.noalias() = rest.selfadjointView<Eigen::Lower>() * (weight * direction);
      moved -= weight / 2 * moved.dot(direction) * direction;
      rest.selfadjointView<Eigen::Lower>().rankUpdate(direction, moved, -1);
      if (rows_.rows() == 0) continue;
      moved.setZero(rows_.rows());
      for (Index j = 0; j < left; ++j) moved += weight * direction[j] * rows_.col(k + 1 + j);
      for (Index j = 0; j < left; ++j) rows_.col(k + 1 + j) -= direction[j] * moved;
    }
  }

  /// The largest entry is at least 1, so the last term is far below its rounding.
  [[nodiscard]] bool is_negligible(Index k) const {
    return !(std::abs(beside_[k]) > std::numeric_limits<double>::epsilon() *
                                        (std::abs(values_[k]) + std::abs(values_[k + 1]) + 1e-2));
  }

  /// One step with Wilkinson's shift, whose bulge is chased down the band.
  void sweep(Index first, Index last) {
    if (last > 64) carry_on();
    const double half_gap = (values_[last - 1] - values_[last]) / 2;
    const double square = beside_[last - 1] * beside_[last - 1];
    const double radius = std::copysign(std::sqrt(half_gap * half_gap + square), half_gap);
    double lead = values_[first] - values_[last] + square / (half_gap + radius);
    double bulge = beside_[first];
    for (Index k = first; k < last; ++k) {
      const double size = std::sqrt(lead * lead + bulge * bulge);
      if (size == 0) return;
      const double cosine = lead / size;
      const double sine = bulge / size;
      if (k > first) beside_[k - 1] = size;
      const double turned = sine * (values_[k + 1] - values_[k]) + 2 * cosine * beside_[k];
      values_[k] += sine * turned;
      values_[k + 1] -= sine * turned;
      lead = beside_[k] = cosine * turned - beside_[k];
      if (k + 1 < last) {
        bulge = sine * beside_[k + 1];
        beside_[k + 1] *= cosine;
      }
      if (rows_.rows() > 0) rows_.applyOnTheRight(k, k + 1, Eigen::JacobiRotation(cosine, -sine));
    }
  }

  Matrix& rows_;
  Vector values_, beside_;  ///< The diagonal, and the entries beside it.
};

}  // namespace

void Spectrum::solve(const Kernels& kernels, Index used) {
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
  for (Index lane = 0; lane < used; ++lane) {
    for (Index i = 0; i < size; ++i) {
      if (i > 64) carry_on();
      lower.row(i).head(i + 1) = matrix.row(lane).segment(packed_size(i), i + 1);
    }
    Matrix along = probe.middleRows(lane, probing ? 1 : 0);
    const SymmetricQr solved(lower, along);
    const Indices order = solved.order();
    for (Index k = 0; k < size; ++k) {
      values(lane, size - 1 - k) = solved.values()[order[k]];
      if (probing) probe(lane, size - 1 - k) = along(0, order[k]);
    }
  }
}

std::pair<Vector, Matrix> leading_axes(const Matrix& columns, double share) {
  Matrix products = cross_products(columns, select_kernels());
  Matrix axes = Matrix::Identity(columns.cols(), columns.cols());
  const SymmetricQr solved(products, axes);
  const Vector& values = solved.values();
  Indices order = solved.order();
  order.erase(order.begin(), order.end() - (values.array() > share * values.maxCoeff()).count());
  return {values(order), axes(Eigen::all, order)};
}

}  // namespace permlm::detail
