// The error strata of repeated measures.
//
// With every subject measured in every cell, a stratum is the same few contrasts of each subject's
// cell means. The last stratum is whatever the named ones leave.
#pragma once

#include <vector>

#include "matrix.hpp"

namespace permlm::detail {

/// If the cells differ in their numbers of rows: the weights under which least squares is that of
/// the cell means. Otherwise none. Throws if a subject lacks a cell, or the means will not do.
std::vector<double> trial_weights(const Design& design);

/// All its vectors and columns are weighted, if the design has `trial_weights`.
class Strata {
 public:
  /// The part of a stratum that the model leaves, against which its terms are tested.
  struct Error {
    Index stratum;
    Index df;
    Matrix share;       ///< The stratum's projection, in the coordinates of the model's basis.
    double weight = 1;  ///< The part of the tested columns that lies in the stratum.
  };

  /// A sum of squares with its degrees of freedom.
  struct Variation {
    double sum_sq;
    double df;
  };

  explicit Strata(const Design& design);

  [[nodiscard]] Index count() const { return std::ssize(starts_); }
  [[nodiscard]] Index subjects() const { return std::ssize(subjects_); }
  [[nodiscard]] Index dimension(Index stratum) const;  ///< Within one subject.
  [[nodiscard]] Vector project(Index stratum, const VectorIn& vector) const;

  /// The columns' parts in the strata of these errors, at their lengths: subject after subject,
  /// with `width` rows for each stratum.
  [[nodiscard]] Matrix coordinates(const std::vector<Error>& errors, const MatrixIn& columns) const;
  [[nodiscard]] Index width(Index stratum) const;

  /// Throws unless the orthonormal `basis` spans just as much of each stratum as it touches.
  [[nodiscard]] Error error(Index stratum, const Matrix& basis) const;

  /// Those of the strata in which the last `tested` columns lie.
  [[nodiscard]] std::vector<Error> errors_of(const Matrix& basis, Index tested) const;

  /// Their mean squares, weighed together, with Satterthwaite's degrees of freedom.
  [[nodiscard]] Variation pooled(const std::vector<Error>& errors, const VectorIn& residuals) const;

  /// Of all strata together, for a model of this rank; but not that of trials about their means.
  [[nodiscard]] Variation unexplained(const VectorIn& residuals, Index rank) const;

  /// What the variance of those means is multiplied by in such a sum of squares.
  [[nodiscard]] double trials() const { return trials_; }

  /// Greenhouse and Geisser's epsilon: 1 if the stratum's contrasts are independent and alike. The
  /// columns are the `coordinates` of residuals, and are pooled.
  [[nodiscard]] double sphericity(Index stratum, const Matrix& residuals) const;

  /// Of each lane's part in a stratum, given that of the whole. The design has no weights.
  Lanes sum_of_squares(Index stratum, const Tile& tile, double total, const Kernels& kernels,
                       Tile& scratch) const;

 private:
  [[nodiscard]] bool is_rest(Index stratum) const { return stratum + 1 == count(); }

  /// The first and the number of the contrasts that make up a stratum or, for the last, the others.
  [[nodiscard]] std::pair<Index, Index> contrasts_of(Index stratum) const;

  /// A subject's rows, summed within each cell on an orthonormal scale.
  const Vector& in_cells(const Indices& rows, const VectorIn& vector, Vector& sums) const;

  std::vector<Indices> subjects_;  ///< The rows of each, in one order of the cells.
  Indices cells_;                  ///< Of each row.
  Vector scales_;                  ///< Of each row: one over the root of the rows in its cell.
  Matrix contrasts_;               ///< Of the cells, and orthonormal.
  Matrix of_rows_;                 ///< The same, for the rows of the first subject.
  Indices starts_;
  bool averages_;  ///< The regressors are constant within cells.
  double trials_ = 1;
};

}  // namespace permlm::detail
