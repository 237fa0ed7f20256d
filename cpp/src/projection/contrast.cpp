#include "projection/contrast.hpp"

#include <algorithm>

#include "checks.hpp"
#include "projection/factorisation.hpp"

namespace permlm::detail {
namespace {

void check_hypothesis(const Hypothesis& hypothesis, std::size_t columns) {
  const char* code = "bad_hypothesis";
  const std::size_t tested = hypothesis.columns.size() + hypothesis.contrasts.size();
  require(tested > 0, code, "the hypothesis must test at least one column");
  std::vector<std::size_t> named = hypothesis.columns;
  named.insert(named.end(), hypothesis.later_columns.begin(), hypothesis.later_columns.end());
  std::ranges::sort(named);
  require(named.empty() || hypothesis.contrasts.empty(), code,
          "the hypothesis must give columns or contrasts, not both");
  require(named.empty() || named.back() < columns, code,
          "the hypothesis names a column that the design does not have");
  require(std::ranges::adjacent_find(named) == named.end(), code,
          "the hypothesis names a column twice");
  for (const std::vector<double>& weights : hypothesis.contrasts) {
    require(weights.size() == columns && view(weights).allFinite(), code,
            "a contrast needs a finite weight for each column of the design");
  }
  require(hypothesis.values.empty() || hypothesis.values.size() == tested, code,
          "the hypothesis needs one value for each tested column, or none");
  require(view(hypothesis.values).allFinite(), code, "the hypothesis's values must be finite");
  require(hypothesis.alternative == Alternative::two_sided || tested == 1, code,
          "a one-sided {alternative} needs a single tested column; test several two-sided");
}

/// The columns that a checked hypothesis speaks of.
std::vector<std::size_t> named_columns(const Design& design, const Hypothesis& hypothesis) {
  check_design(design);
  check_hypothesis(hypothesis, design.columns());
  std::vector<std::size_t> named = involved_columns(hypothesis);
  named.insert(named.end(), hypothesis.later_columns.begin(), hypothesis.later_columns.end());
  return named;
}

}  // namespace

ColumnForm::ColumnForm(const Design& design, const Hypothesis& hypothesis, const Absorbable& which)
    : absorption_(design, which, named_columns(design, hypothesis)),
      names_(design.names),
      design_(design),
      hypothesis_(hypothesis) {
  const std::vector<std::size_t>& numbers = absorption_.numbers();
  design_.regressors = absorption_.regressors();
  design_.indicators = {};
  design_.names = {};
  design_.terms = {};
  for (auto* columns : {&hypothesis_.columns, &hypothesis_.later_columns}) {
    for (std::size_t& column : *columns)
      column = std::ranges::lower_bound(numbers, column) - numbers.begin();
  }
  for (std::vector<double>& weights : hypothesis_.contrasts)
    weights = to_vector(Vector(view(weights)(numbers)));
  if (!hypothesis.contrasts.empty()) eliminate_contrasts();
}

Field ColumnForm::tested() const {
  Hypothesis asked{.name = hypothesis_.name};
  for (const std::size_t column : hypothesis_.columns)
    asked.columns.push_back(absorption_.numbers()[column]);
  return tested_field({.regressors = {}, .names = names_}, asked);
}

// Each contrast takes the place of one coefficient, as in Gaussian elimination. Only the columns
// that it weighs change, so a contrast that picks a coefficient gives the very same design.
void ColumnForm::eliminate_contrasts() {
  regressors_ = view(design_.regressors);
  Matrix weights(std::ssize(hypothesis_.contrasts), regressors_.cols());
  for (Index i = 0; i < weights.rows(); ++i) weights.row(i) = view(hypothesis_.contrasts[i]);
  Eigen::RowVectorXd scales(regressors_.cols());
  for (Index j = 0; j < scales.size(); ++j) {
    scales[j] = 1 / std::max(length(regressors_.col(j)), 1e-300);
  }
  Matrix sizes = weights.cwiseAbs();  // Of the terms that have cancelled in each weight.
  for (Index i = 0; i < weights.rows(); ++i) {
    const auto left = weights.row(i).array().abs();
    Index pivot = 0;
    const double best =
        (left > 1e-10 * sizes.row(i).array()).select(left * scales.array(), 0).maxCoeff(&pivot);
    if (!(best > 0)) {
      throw Error(
          {"redundant_contrast",
           "contrast {number} of {tested} is zero or a combination of the others; remove it",
           {number_field("number", static_cast<double>(i + 1)),
            text_field("tested",
                       hypothesis_.name.empty() ? "the hypothesis" : listed({hypothesis_.name}))}});
    }
    const Eigen::RowVectorXd row = weights.row(i);
    const auto eliminate = [&](Matrix& matrix, const Eigen::RowVectorXd& by, double sign) {
      const Vector unit = matrix.col(pivot) / by[pivot];
      matrix += sign * unit.lazyProduct(by);
      matrix.col(pivot) = unit;
    };
    eliminate(regressors_, row, -1);
    eliminate(weights, row, -1);
    eliminate(sizes, row.cwiseAbs(), 1);
    scales[pivot] = 0;
    hypothesis_.columns.push_back(pivot);
  }
  hypothesis_.contrasts.clear();
  design_.regressors = borrow(regressors_);
}

Vector ColumnForm::null_effect() const {
  const auto regressors = view(design_.regressors);
  Vector effect = Vector::Zero(regressors.rows());
  for (std::size_t j = 0; j < hypothesis_.values.size(); ++j) {
    effect += hypothesis_.values[j] * regressors.col(static_cast<Index>(hypothesis_.columns[j]));
  }
  return effect;
}

std::vector<std::size_t> involved_columns(const Hypothesis& hypothesis) {
  std::vector<std::size_t> columns = hypothesis.columns;
  for (const std::vector<double>& weights : hypothesis.contrasts) {
    for (std::size_t j = 0; j < weights.size(); ++j) {
      if (weights[j] != 0) columns.push_back(j);
    }
  }
  return columns;
}

}  // namespace permlm::detail
