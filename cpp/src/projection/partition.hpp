// A design split as a hypothesis asks: nuisance columns first, tested ones last.
#pragma once

#include "matrix.hpp"
#include "permlm/hypothesis.hpp"
#include "projection/factorisation.hpp"

namespace permlm::detail {

/// The design's regressors, perhaps whitened, with the tested columns last. A hypothesis's later
/// columns are made orthogonal to all the others and put at the end of the nuisance. They then
/// count in the error sum of squares but take nothing from the tested ones.
Factorisation factorise_for(const MatrixIn& regressors, const EffectsPointer& effects,
                            const Design& design, const Hypothesis& hypothesis,
                            const Checkpoint& checkpoint);

class Partition {
 public:
  Partition(const MatrixIn& regressors, const EffectsPointer& effects, const Design& design,
            const Hypothesis& hypothesis, const Checkpoint& checkpoint);

  [[nodiscard]] Index rows() const { return factors_.rows(); }
  [[nodiscard]] Index tested() const { return tested_columns_.cols(); }
  [[nodiscard]] Index nuisance() const { return factors_.rank() - tested(); }
  [[nodiscard]] Index residual_df() const { return factors_.residual_df(); }

  /// The nuisance columns that are not later ones.
  [[nodiscard]] Index earlier() const { return nuisance() - later_; }

  [[nodiscard]] const Factorisation& factors() const { return factors_; }
  [[nodiscard]] const Matrix& basis() const { return basis_; }
  [[nodiscard]] const Matrix& tested_columns() const { return tested_columns_; }

 private:
  Index later_;
  Matrix tested_columns_;
  Factorisation factors_;
  Matrix basis_;
};

/// The columns with these numbers, in this order.
Matrix select_columns(const MatrixIn& matrix, const std::vector<std::size_t>& columns);

/// Numbers the distinct rows from 0, in the order of their first appearance.
Indices label_cells(const MatrixIn& matrix);

/// The same, for rows that have several labels. On macOS an `Index` is no `std::int64_t`.
template <class Label = std::int64_t>
Indices label_tuples(const std::vector<std::span<const Label>>& levels) {
  Matrix halves(levels.front().size(), 2 * levels.size());
  for (Index k = 0; k < std::ssize(levels); ++k) {
    for (Index row = 0; row < halves.rows(); ++row) {
      halves(row, 2 * k) = static_cast<double>(levels[k][row] >> 32);
      halves(row, 2 * k + 1) = static_cast<double>(levels[k][row] & 0xffffffff);
    }
  }
  return label_cells(halves);
}

}  // namespace permlm::detail
