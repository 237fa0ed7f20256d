// One factorisation for all the tests of single coefficients or contrasts. Each one's reduced model
// is the whole model less one direction, so its residuals are the whole model's plus a multiple of
// that direction.
#pragma once

#include <optional>
#include <span>

#include "matrix.hpp"
#include "permlm/covariance.hpp"
#include "permlm/hypothesis.hpp"
#include "watch.hpp"

namespace permlm::detail {

/// What a hypothesis takes from the whole model. Sizes are for a response of unit length.
struct Restriction {
  Vector direction;  ///< Of unit length, along the basis.
  double effect;     ///< The product of that with the response less its null values.
  Alternative alternative;
};

class WholeModel {
 public:
  /// The design has no indicators. A test has accepted it, and the response.
  WholeModel(const Design& design, const Covariance& covariance, std::span<const double> response,
             const Checkpoint& checkpoint);

  /// For a checked hypothesis of one row. Nothing if it needs a factorisation of its own.
  [[nodiscard]] std::optional<Restriction> restriction(const Hypothesis& hypothesis) const;

  Matrix basis;
  Indices cells;  ///< Labels the rows that are equal.
  Vector residuals;
  double residual_length;

 private:
  bool has_full_rank_;
  double scale_;
  Vector effects_;  ///< The response, along the basis.
  Matrix to_coefficients_;
};

}  // namespace permlm::detail
