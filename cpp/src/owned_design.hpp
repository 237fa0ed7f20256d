// A design that outlives the caller's arrays.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "matrix.hpp"
#include "permlm/design.hpp"

namespace permlm::detail {

struct OwnedDesign {
  explicit OwnedDesign(const Design& design)
      : regressors(detail::view(design.regressors)),
        steps(design.steps.begin(), design.steps.end()),
        names(design.names.begin(), design.names.end()),
        terms(design.terms.begin(), design.terms.end()),
        variables(design.variables.begin(), design.variables.end()) {}

  [[nodiscard]] Design view() const { return {borrow(regressors), steps, names, terms, variables}; }

  Matrix regressors;
  std::vector<std::int64_t> steps;
  std::vector<std::string> names;
  std::vector<Term> terms;
  std::vector<Variable> variables;
};

}  // namespace permlm::detail
