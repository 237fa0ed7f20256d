#include "checks.hpp"

#include <algorithm>
#include <cmath>

#include "matrix.hpp"

namespace permlm::detail {

Diagnostic no_residual_df() {
  return {"no_residual_df",
          "the number of rows equals the rank of the design, which leaves no residual degrees of "
          "freedom; drop a term or add rows"};
}

Diagnostic no_variation() {
  return {"no_variation",
          "the response is constant or the model is a perfect fit, which leaves no residual "
          "variation; check that the response varies and is not among the regressors"};
}

void check_matrix(MatrixView matrix, const char* name) {
  std::size_t size = 0;
  if (__builtin_mul_overflow(matrix.rows, matrix.columns, &size) || size != matrix.values.size()) {
    throw Error(
        {"bad_shape", "{what} must hold rows x columns values", {text_field("what", name)}});
  }
  // Zero times a value is zero unless it is not finite; a sum, unlike a search, vectorises.
  if ((view(matrix.values).array() * 0).sum() == 0) return;
  const auto bad = std::ranges::find_if(matrix.values, [](double x) { return !std::isfinite(x); });
  const auto position = static_cast<std::size_t>(bad - matrix.values.begin());
  throw Error({"not_finite",
               "{row}, column {column} of {what} is not finite; correct the value or drop the row",
               {row_field("row", position % matrix.rows),
                columns_field("column", {position / matrix.rows}), text_field("what", name)}});
}

void check_steps(Steps steps, std::size_t rows) {
  if (steps.empty()) return;
  require(steps.size() == rows, "bad_steps", "steps must be empty or have one entry for each row");
  require(steps.front() == 0, "bad_steps",
          "the first row starts a series, so steps must begin with 0");
  require(std::ranges::min(steps) >= 0, "bad_steps",
          "steps cannot be negative; sort the rows by time");
}

void check_design(const Design& design) {
  const auto [values, rows, columns] = design.regressors;
  check_matrix(design.regressors, "the regressors");
  require(rows > 0 && columns > 0, "bad_shape",
          "the regressors need at least one row and one column");
  check_steps(design.steps, rows);
  require(design.names.empty() || design.names.size() == columns, "bad_shape",
          "names must be empty or have one entry for each column");
  for (const Term& term : design.terms) {
    require(term.columns.empty() || std::ranges::max(term.columns) < columns, "bad_term",
            "a term names a column that the design does not have");
  }
  for (const Variable& variable : design.variables) {
    require(variable.levels.empty() || variable.levels.size() == rows, "bad_shape",
            "a factor's levels must have one entry for each row");
  }
}

void check_response(std::span<const double> response, std::size_t rows) {
  require(response.size() == rows, "bad_shape",
          "the response must have one value for each row of the design");
  check_matrix({.values = response, .rows = rows, .columns = 1}, "the response");
}

}  // namespace permlm::detail
