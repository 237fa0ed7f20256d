#include "regression/partition.hpp"

#include <algorithm>

#include "checks.hpp"
#include "regression/regression.hpp"

namespace permlm::detail {
namespace {

Matrix arrange(const MatrixIn& regressors, const EffectsPointer& effects,
               const Hypothesis& hypothesis, const Checkpoint& checkpoint) {
  std::vector<std::size_t> order;
  for (std::size_t column = 0; column < static_cast<std::size_t>(regressors.cols()); ++column) {
    const auto among = [&](const auto& columns) { return std::ranges::count(columns, column) > 0; };
    if (!among(hypothesis.columns) && !among(hypothesis.later_columns)) order.push_back(column);
  }
  const Index earlier = std::ssize(order);
  order.insert(order.end(), hypothesis.columns.begin(), hypothesis.columns.end());
  Matrix others = select_columns(regressors, order);
  if (hypothesis.later_columns.empty()) return others;

  const Factorisation factors(others, checkpoint, effects);
  Matrix later = select_columns(regressors, hypothesis.later_columns);
  for (Index j = 0; j < later.cols(); ++j) later.col(j) = factors.residual(later.col(j));
  Matrix arranged(regressors.rows(), regressors.cols());
  arranged << others.leftCols(earlier), later, others.rightCols(others.cols() - earlier);
  return arranged;
}

}  // namespace

Factorisation factorise_for(const MatrixIn& regressors, const EffectsPointer& effects,
                            const Design& design, const Hypothesis& hypothesis,
                            const Checkpoint& checkpoint) {
  Factorisation factors(arrange(regressors, effects, hypothesis, checkpoint), checkpoint, effects);
  // These aliases are numbered as arranged, and what is left of a later column may be mere
  // rounding.
  if (!factors.aliases().empty() || !hypothesis.later_columns.empty()) {
    refuse_aliases(Regression(design, {}, checkpoint).aliases(), design);
  }
  require(factors.aliases().empty(), "aliased_columns",
          "the regressors are aliased but for rounding; remove one");
  require_residual_df(factors);
  return factors;
}

Partition::Partition(const MatrixIn& regressors, const EffectsPointer& effects,
                     const Design& design, const Hypothesis& hypothesis,
                     const Checkpoint& checkpoint)
    : later_(std::ssize(hypothesis.later_columns)),
      tested_(std::ssize(hypothesis.columns)),
      factors_(factorise_for(regressors, effects, design, hypothesis, checkpoint)),
      basis_(factors_.basis(checkpoint)) {}

}  // namespace permlm::detail
