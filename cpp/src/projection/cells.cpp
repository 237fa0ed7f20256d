#include "projection/cells.hpp"

#include <bit>

#include "watch.hpp"

namespace permlm::detail {

Matrix select_columns(const MatrixIn& matrix, const std::vector<std::size_t>& columns) {
  Matrix selected(matrix.rows(), std::ssize(columns));
  for (Index j = 0; j < selected.cols(); ++j) {
    carry_on();
    selected.col(j) = matrix.col(static_cast<Index>(columns[j]));
  }
  return selected;
}

Indices label_cells(const MatrixIn& matrix) {
  std::vector<std::uint64_t> hashes(matrix.rows());
  for (Index j = 0; j < matrix.cols(); ++j) {
    carry_on();
    for (Index row = 0; row < matrix.rows(); ++row) {
      // Adding zero gives both zeros the same bits.
      const auto bits = std::bit_cast<std::uint64_t>(matrix(row, j) + 0.0);
      hashes[row] = (std::rotl(hashes[row], 29) ^ bits ^ (bits >> 32)) * 0x9e3779b97f4a7c15;
    }
  }

  // Open addressing: a slot holds the first row of a cell.
  Indices slots(std::bit_ceil(2 * hashes.size()), -1);
  Indices labels(matrix.rows());
  const auto first_slot = [&](Index row) { return (hashes[row] >> 32) & (slots.size() - 1); };
  Index cells = 0;
  for (Index row = 0; row < matrix.rows(); ++row) {
    // A large table is in main memory.
    if (row + 16 < matrix.rows()) __builtin_prefetch(&slots[first_slot(row + 16)]);
    if (row % 65536 == 65535) carry_on();
    const auto differs = [&](Index other) {
      return hashes[other] != hashes[row] || matrix.row(other) != matrix.row(row);
    };
    std::size_t slot = first_slot(row);
    while (slots[slot] >= 0 && differs(slots[slot])) slot = (slot + 1) & (slots.size() - 1);
    if (slots[slot] < 0) slots[slot] = row;
    labels[row] = slots[slot] == row ? cells++ : labels[slots[slot]];
  }
  return labels;
}

}  // namespace permlm::detail
