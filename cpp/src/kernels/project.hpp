// Products of a tile with the columns of a matrix.
#pragma once

#include "kernels/pack.hpp"

namespace permlm::detail::PERMLM_ISA {

/// Six columns by two registers of lanes: twelve sums, which leave room for the operands in 16
/// registers and keep two multiply-add units busy.
inline constexpr Index panel_parts = parts < 2 ? parts : 2;

template <Index Count>
inline void project_panel(const Pack* tile, const double* columns, Index rows, Pack* products) {
  for (Index part = 0; part < parts; part += panel_parts) {
    // So few sums would wait on themselves, so they take alternate rows.
    constexpr Index turns = Count * panel_parts <= 2 ? 4 : Count * panel_parts <= 4 ? 2 : 1;
    Native sums[turns][Count][panel_parts] = {};
    const auto add = [&](Index turn, Index row) __attribute__((always_inline)) {
#pragma GCC unroll 6
      for (Index j = 0; j < Count; ++j) {
        const double entry = columns[j * rows + row];
        for (Index i = 0; i < panel_parts; ++i)
          sums[turn][j][i] += tile[row].part[part + i] * entry;
      }
    };
    Index row = 0;
#pragma GCC unroll 2
    for (; row + turns <= rows; row += turns) {
#pragma GCC unroll 4
      for (Index turn = 0; turn < turns; ++turn) add(turn, row + turn);
    }
    for (; turns > 1 && row < rows; ++row) add(0, row);
#pragma GCC unroll 6
    for (Index j = 0; j < Count; ++j) {
      for (Index i = 0; i < panel_parts; ++i) {
        for (Index turn = 1; turn < turns; ++turn) sums[0][j][i] += sums[turn][j][i];
        products[j].part[part + i] = sums[0][j][i];
      }
    }
  }
}

/// Calls `visit(size, first)` for each panel of so many columns, with its size as a constant.
template <class Visit>
[[gnu::always_inline]] inline void in_panels(Index columns, const Visit& visit) {
  for (Index done = 0; done < columns;) {
    // A last panel of one or two columns would wait on its own sums, so the last two share evenly.
    const Index left = columns - done;
    Index count = left < panel_columns ? left : panel_columns;
    if (left > panel_columns && left < 2 * panel_columns) count = left / 2;
    with_constant<panel_columns>(count, [&](auto size) {
      if constexpr (size.value > 0) visit(size, done);
    });
    done += count;
  }
}

inline void project(const double* tile, Columns columns, double* products) {
  in_panels(columns.count, [&](auto size, Index first) {
    project_panel<size.value>(packs(tile), columns.values + first * columns.rows, columns.rows,
                              packs(products) + first);
  });
}

inline double dot(const double* left, const double* right, Index rows) {
  const auto load = [](const double* values) {
    return gather([&](Index lane) { return values[lane]; });
  };
  Pack sums[2] = {};
  Index row = 0;
  for (; row + 2 * lanes <= rows; row += 2 * lanes) {
    for (Index i = 0; i < 2; ++i)
      sums[i] += load(left + row + i * lanes) * load(right + row + i * lanes);
  }
  double total = sum(sums[0] + sums[1]);
  for (; row < rows; ++row) total += left[row] * right[row];
  return total;
}

inline void reflect(const double* direction, double weight, Index rows, double* vector) {
  const double amount = weight * (vector[0] + dot(direction + 1, vector + 1, rows - 1));
  vector[0] -= amount;
  for (Index row = 1; row < rows; ++row) vector[row] -= amount * direction[row];
}

inline double squared_norm(const double* vector, Index rows) { return dot(vector, vector, rows); }

inline void scale(double* vector, Index rows, double factor) {
  for (Index row = 0; row < rows; ++row) vector[row] *= factor;
}

inline void subtract(double* tile, Columns columns, const double* coefficients, double* squares) {
  Pack total = 0.0;
  for (Index row = 0; row < columns.rows; ++row) {
    Pack rest = packs(tile)[row];
    for (Index j = 0; j < columns.count; ++j) {
      rest -= packs(coefficients)[j] * columns.values[j * columns.rows + row];
    }
    packs(tile)[row] = rest;
    total += rest * rest;
  }
  *packs(squares) = total;
}

inline void add_squares(const double* tile, Index split, Index rows, double* before,
                        double* after) {
  Pack sums[2] = {};
  for (Index row = 0; row < split; ++row) sums[0] += packs(tile)[row] * packs(tile)[row];
  for (Index row = split; row < rows; ++row) sums[1] += packs(tile)[row] * packs(tile)[row];
  *packs(before) = sums[0];
  *packs(after) = sums[1];
}

inline void pool(const double* tile, const Index* members, const Index* ends, const double* scales,
                 Index cells, double* pooled) {
  Index i = 0;
  for (Index cell = 0; cell < cells; ++cell) {
    Pack total = 0.0;
    for (; i < ends[cell]; ++i) total += packs(tile)[members[i]];
    packs(pooled)[cell] = total * scales[cell];
  }
}

}  // namespace permlm::detail::PERMLM_ISA
