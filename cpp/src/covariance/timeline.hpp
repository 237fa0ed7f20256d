// All that a covariance may know of the rows.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "kernels/kernels.hpp"
#include "permlm/design.hpp"

namespace permlm::detail {

struct Timeline {
  explicit Timeline(const Design& design) : steps(design.steps.begin(), design.steps.end()) {
    if (!steps.empty() || design.regressors.rows == 0) return;
    steps.assign(design.regressors.rows, 1);
    steps.front() = 0;
  }

  [[nodiscard]] Index rows() const { return std::ssize(steps); }
  [[nodiscard]] Index series() const { return std::ranges::count(steps, 0); }
  [[nodiscard]] bool has_gaps() const { return std::ranges::max(steps) > 1; }

  std::vector<std::int64_t> steps;  ///< One for every row.
};

}  // namespace permlm::detail
