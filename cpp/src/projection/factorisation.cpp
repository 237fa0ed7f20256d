#include "projection/factorisation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "checks.hpp"
#include "dispatch.hpp"

namespace permlm::detail {

double length(const VectorIn& vector) {
  const double plain = std::sqrt(select_kernels().squared_norm(vector.data(), vector.size()));
  if (plain > 1e-140 && plain < 1e140) return plain;
  const double largest = vector.size() > 0 ? vector.cwiseAbs().maxCoeff() : 0;
  return largest > 0 ? largest * (vector / largest).norm() : 0;
}

void shrink(Eigen::Ref<Vector> vector, double divisor) {
  // Multiplying is several times faster, but a tiny divisor has no reciprocal.
  if (std::abs(divisor) > 1e-300) {
    select_kernels().scale(vector.data(), vector.size(), 1 / divisor);
  } else {
    vector /= divisor;
  }
}

Factorisation::Factorisation(Matrix columns, const Checkpoint& checkpoint, EffectsPointer effects)
    : kernels_(&select_kernels()),
      effects_(std::move(effects)),
      on_effects_(effects_ ? effects_->rank() + 1 : 0, columns.cols()),
      reflectors_(std::move(columns)),
      weights_(reflectors_.cols()),
      lengths_(reflectors_.cols()) {
  for (Index j = 0; j < reflectors_.cols(); ++j) {
    checkpoint();
    const Index k = rank();
    auto column = reflectors_.col(k);
    lengths_[k] = length(reflectors_.col(j));
    if (k < j) column = reflectors_.col(j);
    shrink(column, lengths_[k] > 0 ? lengths_[k] : 1);
    if (effects_) on_effects_.col(k) = effects_->remove(column) * lengths_[k];
    for (Index i = 0; i < k; ++i) reflect(i, column.data());

    auto rest = column.tail(rows() - k);
    const double size = length(rest);
    if (const auto coefficients = combination(column.head(k), size)) {
      Alias& alias = aliases_.emplace_back(Alias{.column = static_cast<std::size_t>(j)});
      for (Index i = 0; i < k; ++i) {
        if (std::abs((*coefficients)[i]) > 1e-7) alias.partners.push_back(kept_[i]);
      }
      continue;
    }

    // The reflection goes away from the leading entry. One that is zero but for rounding counts as
    // positive, so that the complete factor, on which the Huh-Jhun test depends, is reproducible.
    const double diagonal = rest[0] > -1e-8 * size ? -size : size;
    weights_[k] = 1 - rest[0] / diagonal;
    shrink(rest, rest[0] - diagonal);
    rest[0] = diagonal;
    kept_.push_back(j);
  }
}

void Factorisation::reflect(Index k, double* vector) const {
  kernels_->reflect(&reflectors_(k, k), weights_[k], rows() - k, vector + k);
}

Vector Factorisation::back_substitute(Vector coordinates) const {
  for (Index k = coordinates.size(); k-- > 0;) {
    coordinates[k] /= reflectors_(k, k);
    coordinates.head(k) -= coordinates[k] * reflectors_.col(k).head(k);
  }
  return coordinates;
}

// Rounding leaves a remainder in proportion to the terms that cancel, so the tolerance follows the
// coefficients. A calendar year and its square pass; a centred square beside them does not.
std::optional<Vector> Factorisation::combination(const VectorIn& head, double remainder) const {
  if (remainder > 1e-3) return std::nullopt;
  Vector coefficients = back_substitute(head);
  const double rounding = 2e-15 * std::sqrt(static_cast<double>(rows()) + 100);
  if (remainder > rounding * (1 + coefficients.lpNorm<1>())) return std::nullopt;
  return coefficients;
}

// The column may be reflection j itself, whose product with a unit vector takes no sum.
void Factorisation::basis_column(Index j, Eigen::Ref<Vector> column) const {
  const double sign = reflectors_(j, j) > 0 ? 1 : -1;
  const Index below = rows() - j - 1;
  column.head(j).setZero();
  column[j] = sign - sign * weights_[j];
  column.tail(below) = reflectors_.col(j).tail(below) * (-sign * weights_[j]);
  for (Index k = j; k-- > 0;) reflect(k, column.data());
}

Matrix Factorisation::basis(const Checkpoint& checkpoint, Index spare) const {
  Matrix result(rows(), rank() + spare);
  for (Index j = 0; j < rank(); ++j) {
    checkpoint();
    basis_column(j, result.col(j));
  }
  result.rightCols(spare).setZero();
  return result;
}

Matrix Factorisation::into_basis(const VectorIn& last, const Checkpoint& checkpoint) && {
  for (Index j = rank(); j-- > 0;) {
    checkpoint();
    basis_column(j, reflectors_.col(j));
  }
  reflectors_.conservativeResize(Eigen::NoChange, rank() + 1);
  reflectors_.rightCols<1>() = last;
  return std::move(reflectors_);
}

Vector Factorisation::rotate(Vector vector, std::optional<Index> count) const {
  if (effects_) effects_->remove(vector);
  for (Index k = 0; k < count.value_or(rank()); ++k) reflect(k, vector.data());
  return vector;
}

Matrix Factorisation::triangle() const {
  Matrix result = Matrix::Zero(rank(), rank());
  for (Index j = 0; j < rank(); ++j)
    result.col(j).head(j + 1) = reflectors_.col(j).head(j + 1) * lengths_[j];
  return result;
}

Vector Factorisation::residual(Vector vector, std::optional<Index> count) const {
  return unrotated_residual(rotate(std::move(vector), count), count);
}

Vector Factorisation::unrotated_residual(Vector rotated, std::optional<Index> count) const {
  const Index used = count.value_or(rank());
  rotated.head(used).setZero();
  for (Index k = used; k-- > 0;) reflect(k, rotated.data());
  return rotated;
}

Vector Factorisation::solve(const Vector& rotated) const {
  return back_substitute(rotated.head(rank())).cwiseQuotient(lengths_.head(rank()));
}

bool Factorisation::spans(const Vector& rotated, double size) const {
  return size == 0 || combination(rotated.head(rank()) / size, residual_length(rotated) / size);
}

Matrix Factorisation::inverse_triangle() const {
  Matrix inverse = Matrix::Zero(rank(), rank());
  for (Index j = 0; j < rank(); ++j) {
    if (j > 64) carry_on();
    const Vector unit = Vector::Unit(j + 1, j) * (reflectors_(j, j) > 0 ? 1 : -1);
    inverse.col(j).head(j + 1) = back_substitute(unit).cwiseQuotient(lengths_.head(j + 1));
  }
  return inverse;
}

double Factorisation::log_determinant(std::optional<Index> count) const {
  double total = 0;
  for (Index k = 0; k < count.value_or(rank()); ++k)
    total += 2 * std::log(std::abs(reflectors_(k, k)) * lengths_[k]);
  return total;
}

void require_residual_df(const Factorisation& factors) {
  if (factors.residual_df() <= 0) throw Error(no_residual_df());
}

void require_variation(const Factorisation& factors, const VectorIn& response) {
  require_residual_df(factors);
  if (factors.spans(response)) throw Error(no_variation());
}

}  // namespace permlm::detail
