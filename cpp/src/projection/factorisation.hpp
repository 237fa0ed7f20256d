// Householder QR that keeps the columns in their order and passes over aliased ones.
#pragma once

#include <optional>
#include <vector>

#include "matrix.hpp"
#include "projection/effects.hpp"
#include "watch.hpp"

namespace permlm::detail {

/// The Euclidean norm, safe from overflow and underflow.
double length(const VectorIn& vector);

/// Divides a vector by a number.
void shrink(Eigen::Ref<Vector> vector, double divisor);

class Factorisation {
 public:
  /// Absorbed `effects` come before all columns: they are removed from those, and from every
  /// vector. The rank, the basis and the coefficients are of the columns alone.
  explicit Factorisation(Matrix columns, const Checkpoint& checkpoint = carry_on,
                         EffectsPointer effects = nullptr);

  [[nodiscard]] Index rows() const { return reflectors_.rows(); }
  [[nodiscard]] Index rank() const { return std::ssize(kept_); }
  [[nodiscard]] Index residual_df() const {
    return rows() - rank() - (effects_ ? effects_->rank() : 0);
  }
  [[nodiscard]] const EffectsPointer& effects() const { return effects_; }

  /// The kept columns' coefficients on the effects.
  [[nodiscard]] MatrixIn on_effects() const { return on_effects_.leftCols(rank()); }
  [[nodiscard]] const Indices& kept() const { return kept_; }
  [[nodiscard]] const std::vector<Alias>& aliases() const { return aliases_; }

  /// Orthonormal columns, each pointing the way that its kept column leaves the earlier ones; then
  /// `spare` columns of zeros.
  [[nodiscard]] Matrix basis(const Checkpoint& checkpoint = carry_on, Index spare = 0) const;

  /// The same in the factorisation's own memory, with one more column.
  [[nodiscard]] Matrix into_basis(const VectorIn& last, const Checkpoint& checkpoint) &&;

  /// The coordinates in the complete orthogonal factor of the first `count` kept columns, or of
  /// them all: first those in the span, then the others.
  [[nodiscard]] Vector rotate(Vector vector, std::optional<Index> count = {}) const;

  /// The kept columns' own coordinates in the span, as `rotate` gives them.
  [[nodiscard]] Matrix triangle() const;

  /// What is left after least squares on the first `count` kept columns, or on them all.
  [[nodiscard]] Vector residual(Vector vector, std::optional<Index> count = {}) const;

  /// For a vector that `rotate` gave: its residual, and that residual's length.
  [[nodiscard]] Vector unrotated_residual(Vector rotated, std::optional<Index> count = {}) const;
  [[nodiscard]] double residual_length(const Vector& rotated) const {
    return length(rotated.tail(rows() - rank()));
  }

  /// The least-squares coefficients of the kept columns, for a vector that `rotate` gave.
  [[nodiscard]] Vector solve(const Vector& rotated) const;

  /// Whether the vector lies in the span, but for rounding.
  [[nodiscard]] bool spans(const Vector& vector) const {
    return spans(rotate(vector), length(vector));
  }
  [[nodiscard]] bool spans(const Vector& rotated, double size) const;

  /// Turns coordinates along the basis into coefficients.
  [[nodiscard]] Matrix inverse_triangle() const;

  /// Of the kept columns' cross products.
  [[nodiscard]] double log_determinant(std::optional<Index> count = {}) const;

 private:
  void reflect(Index k, double* vector) const;
  void basis_column(Index j, Eigen::Ref<Vector> column) const;
  [[nodiscard]] Vector back_substitute(Vector coordinates) const;

  /// For a rotated vector of unit length that lies in the span but for this remainder: its
  /// coefficients.
  [[nodiscard]] std::optional<Vector> combination(const VectorIn& head, double remainder) const;

  const Kernels* kernels_;
  EffectsPointer effects_;
  Matrix on_effects_;

  /// For columns scaled to unit length: R on and above the diagonal, the reflections below it.
  Matrix reflectors_;
  Vector weights_;
  Vector lengths_;
  Indices kept_;
  std::vector<Alias> aliases_;
};

/// Throws if there are any, with the names that the design gives them.
void refuse_aliases(const std::vector<Alias>& aliases, const Design& design);

/// Each throws if nothing is left to judge an effect against.
void require_residual_df(const Factorisation& factors);
void require_variation(const Factorisation& factors, const VectorIn& response);

}  // namespace permlm::detail
