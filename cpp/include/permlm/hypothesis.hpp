// What a test asks.
#pragma once

#include <cstddef>
#include <vector>

namespace permlm {

/// The side of the null value on which the parameter lies under the alternative.
enum class Alternative { two_sided, greater, less };

/// The null hypothesis that some coefficients have given values. Other columns are nuisance.
struct Hypothesis {
  std::vector<std::size_t> columns;
  std::vector<double> values = {};  ///< One for each of `columns`; empty means zeros.
  Alternative alternative = Alternative::two_sided;  ///< One-sided needs a single column.

  /// Columns that the tested ones are not adjusted for, though the error sum of squares is: the
  /// terms that contain the tested one in a type II table, or those that follow it in type I.
  std::vector<std::size_t> later_columns = {};
};

}  // namespace permlm
