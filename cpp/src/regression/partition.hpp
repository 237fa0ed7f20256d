// A design split as a hypothesis asks: nuisance columns first, tested ones last.
#pragma once

#include "matrix.hpp"
#include "permlm/hypothesis.hpp"
#include "projection/cells.hpp"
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
  [[nodiscard]] Index tested() const { return tested_; }
  [[nodiscard]] Index nuisance() const { return factors_.rank() - tested(); }
  [[nodiscard]] Index residual_df() const { return factors_.residual_df(); }

  /// The nuisance columns that are not later ones.
  [[nodiscard]] Index earlier() const { return nuisance() - later_; }

  [[nodiscard]] const Factorisation& factors() const { return factors_; }
  [[nodiscard]] const Matrix& basis() const { return basis_; }

 private:
  Index later_, tested_;
  Factorisation factors_;
  Matrix basis_;
};

}  // namespace permlm::detail
