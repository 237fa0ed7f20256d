// Sparse L D L' by the frontal method (Irons), with one matrix to a lane, and its derivatives.
#pragma once

#include "kernels/symmetric.hpp"

namespace permlm::detail::PERMLM_ISA {

/// A pivot's entries below the diagonal.
struct FrontColumn {
  FrontColumn(const FrontTask& task, Index pivot)
      : first(task.starts[pivot] + 1),
        size(task.starts[pivot + 1] - first),
        own(task.slots[first - 1]),
        slots(task.slots + first) {}

  /// The front's row for an entry.
  template <class Entry>
  Entry* row(Entry* front, Index i) const {
    return front + Index{slots[i]} * (slots[i] + 1) / 2;
  }

  Index first, size, own;
  const std::int32_t* slots;
};

inline void eliminate(const FrontTask& task, double* entries, double* front_tile, double* log_det) {
  Pack* __restrict front = packs(front_tile);
  const auto take = [&](Index i, Index j) {
    const Pack value = front[packed_at(i, j)];
    front[packed_at(i, j)] = 0.0;
    return value;
  };
  LogProduct determinant;
  for (Index pivot = 0; pivot < task.pivots; ++pivot) {
    const FrontColumn column(task, pivot);
    Pack* __restrict below = packs(entries) + column.first;
    const Pack diagonal = below[-1] + take(column.own, column.own);
    determinant *= max(diagonal, 0.0);
    const Pack reciprocal = below[-1] = 1.0 / diagonal;
    const auto divide = [&](Index i) {
      const Pack entry = below[i] + take(column.own, column.slots[i]);
      below[i] = entry * reciprocal;
      return entry;
    };
    // Two rows at a time share the loads, and halve the loops' ends that are hard to foresee.
    Index i = column.size % 2;
    if (i == 1) {
      const Pack entry = divide(0);
      column.row(front, 0)[column.slots[0]] -= entry * below[0];
    }
    for (; i < column.size; i += 2) {
      const Pack pair[2] = {divide(i), divide(i + 1)};
      Pack* rows[2] = {column.row(front, i), column.row(front, i + 1)};
      for (Index j = 0; j <= i; ++j) {
        const Index slot = column.slots[j];
        const Pack multiplier = below[j];
        rows[0][slot] -= pair[0] * multiplier;
        rows[1][slot] -= pair[1] * multiplier;
      }
      rows[1][column.slots[i + 1]] -= pair[1] * below[i + 1];
    }
  }
  *packs(log_det) += determinant.log();
}

// Takahashi's recurrence for the entries of an inverse, started from the weights.
inline void weigh_eliminated(const FrontTask& task, double counted, double* entries,
                             double* front_tile) {
  Pack* front = packs(front_tile);
  for (Index pivot = task.pivots; pivot-- > 0;) {
    const FrontColumn column(task, pivot);
    Pack* __restrict below = packs(entries) + column.first;
    // The product of the front with the column gathers in a spare row, before the front's first.
    Pack* __restrict product = front - column.size;
    if (column.size % 2 == 1) product[0] = column.row(front, 0)[column.slots[0]] * below[0];
    for (Index i = column.size % 2; i < column.size; i += 2) {
      const Pack* rows[2] = {column.row(front, i), column.row(front, i + 1)};
      const Pack pair[2] = {below[i], below[i + 1]};
      const Pack between = rows[1][column.slots[i]];
      Pack totals[2] = {rows[0][column.slots[i]] * pair[0] + between * pair[1],
                        rows[1][column.slots[i + 1]] * pair[1] + between * pair[0]};
      for (Index j = 0; j < i; ++j) {
        const Pack upper = rows[0][column.slots[j]];
        const Pack lower = rows[1][column.slots[j]];
        totals[0] += upper * below[j];
        totals[1] += lower * below[j];
        product[j] = product[j] + upper * pair[0] + lower * pair[1];
      }
      product[i] = totals[0];
      product[i + 1] = totals[1];
    }
    Pack diagonal = below[-1] * counted;
    for (Index i = 0; i < column.size; ++i) {
      diagonal += product[i] * below[i];
      front[packed_at(column.own, column.slots[i])] = 0.0 - product[i];
      below[i] = product[i] * -2;
    }
    below[-1] = front[packed_at(column.own, column.own)] = diagonal;
  }
}

inline void substitute(const FrontTask& task, const double* factor, const double* sums,
                       double* front_tile, double* square) {
  Pack* front = packs(front_tile);
  Pack explained = 0.0;
  for (Index pivot = 0; pivot < task.pivots; ++pivot) {
    const FrontColumn column(task, pivot);
    const double* below = factor + column.first;
    const Pack value = packs(sums)[pivot] + front[column.own];
    front[column.own] = 0.0;
    explained += value * value * below[-1];
    for (Index i = 0; i < column.size; ++i) front[column.slots[i]] -= value * below[i];
  }
  *packs(square) -= explained;
}

}  // namespace permlm::detail::PERMLM_ISA
