#include "projection/partition.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

#include "checks.hpp"
#include "projection/regression.hpp"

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
      tested_columns_(select_columns(regressors, hypothesis.columns)),
      factors_(factorise_for(regressors, effects, design, hypothesis, checkpoint)),
      basis_(factors_.basis(checkpoint)) {}

Matrix select_columns(const MatrixIn& matrix, const std::vector<std::size_t>& columns) {
  Matrix selected(matrix.rows(), std::ssize(columns));
  for (Index j = 0; j < selected.cols(); ++j)
    selected.col(j) = matrix.col(static_cast<Index>(columns[j]));
  return selected;
}

Indices label_cells(const MatrixIn& matrix) {
  std::vector<std::uint64_t> hashes(matrix.rows());
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (Index row = 0; row < matrix.rows(); ++row) {
      // Adding zero gives both zeros the same bits.
      const auto bits = std::bit_cast<std::uint64_t>(matrix(row, j) + 0.0);
      hashes[row] = (std::rotl(hashes[row], 29) ^ bits ^ (bits >> 32)) * 0x9e3779b97f4a7c15;
    }
  }

  // Open addressing: a slot holds the first row of a cell.
  Indices slots(std::bit_ceil(2 * hashes.size()), -1);
  Indices labels(matrix.rows());
  Index cells = 0;
  for (Index row = 0; row < matrix.rows(); ++row) {
    const auto differs = [&](Index other) {
      return hashes[other] != hashes[row] || matrix.row(other) != matrix.row(row);
    };
    std::size_t slot = (hashes[row] >> 32) & (slots.size() - 1);
    while (slots[slot] >= 0 && differs(slots[slot])) slot = (slot + 1) & (slots.size() - 1);
    if (slots[slot] < 0) slots[slot] = row;
    labels[row] = slots[slot] == row ? cells++ : labels[slots[slot]];
  }
  return labels;
}

// A double holds half a label exactly.
}  // namespace permlm::detail
