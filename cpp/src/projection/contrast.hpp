// Any linear hypothesis, as one about some columns.
#pragma once

#include <string>
#include <vector>

#include "matrix.hpp"
#include "permlm/diagnostic.hpp"
#include "permlm/hypothesis.hpp"
#include "projection/absorption.hpp"

namespace permlm::detail {

/// A design and a hypothesis about its columns that ask what the caller's do. Both are checked.
class ColumnForm {
 public:
  /// Borrows the design. The new one has no indicators: they are absorbed, or have become columns.
  ColumnForm(const Design& design, const Hypothesis& hypothesis, const Absorbable& which);
  ColumnForm(const ColumnForm&) = delete;
  ColumnForm& operator=(const ColumnForm&) = delete;

  [[nodiscard]] const Design& design() const { return design_; }
  [[nodiscard]] const Hypothesis& hypothesis() const { return hypothesis_; }
  [[nodiscard]] const Absorption& absorption() const { return absorption_; }

  /// What is tested, for messages.
  [[nodiscard]] Field tested() const;

  /// The tested columns at their null values.
  [[nodiscard]] Vector null_effect() const;

 private:
  void eliminate_contrasts();

  Absorption absorption_;
  std::span<const std::string> names_;
  Design design_;
  Hypothesis hypothesis_;
  Matrix regressors_;  ///< For contrasts, which are then the coefficients of the tested columns.
};

/// The columns that a hypothesis tests, or that its contrasts give weight to.
std::vector<std::size_t> involved_columns(const Hypothesis& hypothesis);

}  // namespace permlm::detail
