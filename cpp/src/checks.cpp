#include "checks.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "matrix.hpp"

namespace permlm::detail {

void check_matrix(MatrixView matrix, const char* name) {
  std::size_t size = 0;
  if (__builtin_mul_overflow(matrix.rows, matrix.columns, &size) || size != matrix.values.size()) {
    throw std::invalid_argument(std::string(name) + " must hold rows x columns values");
  }
  // Zero times a value is zero unless it is not finite; a sum, unlike a search, vectorises.
  if ((view(matrix.values).array() * 0).sum() == 0) return;
  const auto bad = std::ranges::find_if(matrix.values, [](double x) { return !std::isfinite(x); });
  const auto position = static_cast<std::size_t>(bad - matrix.values.begin());
  throw std::invalid_argument("row " + std::to_string(position % matrix.rows) + ", column " +
                              std::to_string(position / matrix.rows) + " of " + name +
                              " is not finite; correct the value or drop the row");
}

void check_steps(Steps steps, std::size_t rows) {
  if (steps.empty()) return;
  require(steps.size() == rows, "steps must be empty or have one entry for each row");
  require(steps.front() == 0, "the first row starts a series, so steps must begin with 0");
  require(std::ranges::min(steps) >= 0, "steps cannot be negative; sort the rows by time");
}

void check_design(const Design& design) {
  check_matrix(design.regressors, "the regressors");
  require(design.regressors.rows > 0 && design.regressors.columns > 0,
          "the regressors need at least one row and one column");
  check_steps(design.steps, design.regressors.rows);
}

void check_response(std::span<const double> response, std::size_t rows) {
  require(response.size() == rows, "the response must have one value for each row of the design");
  check_matrix({.values = response, .rows = rows, .columns = 1}, "the response");
}

}  // namespace permlm::detail
