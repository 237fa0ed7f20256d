// Small symmetric matrices, one to a lane, stored as packed lower triangles.
#pragma once

#include "kernels/pack.hpp"

namespace permlm::detail::PERMLM_ISA {

inline Index packed_at(Index i, Index j) {
  return i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j;
}

inline void factorise(double* packed, Index size, double floor) {
  Pack* matrix = packs(packed);
  for (Index i = 0; i < size; ++i) {
    Pack* row = matrix + packed_at(i, 0);
    for (Index j = 0; j < i; ++j) {
      for (Index k = 0; k < j; ++k) row[j] -= row[k] * matrix[packed_at(j, 0) + k];
    }
    for (Index j = 0; j < i; ++j) {
      const Pack multiplier = row[j] / matrix[packed_at(j, j)];
      row[i] -= multiplier * row[j];
      row[j] = multiplier;
    }
    row[i] = if_less(row[i], floor, floor, row[i]);
  }
}

inline void symmetric_times(const Pack* packed, Index size, const Pack* vector,
                            Pack* __restrict product) {
  for (Index i = 0; i < size; packed += ++i) {
    Pack total = packed[i] * vector[i];
    for (Index j = 0; j < i; ++j) {
      total += packed[j] * vector[j];
      product[j] += packed[j] * vector[i];
    }
    product[i] = total;
  }
}

// Row i of the inverse of L makes column i's residual on those before it, and a pivot's logarithm
// changes by that combination's sum of squares over the pivot.
inline void criterion_weights(double* factor, Index size, Index nuisance, double exponent,
                              const double* full, double* weights) {
  Pack* matrix = packs(factor);
  Pack* last = matrix + packed_at(size - 1, 0);
  Pack residual_ss = last[size - 1];
  for (Index j = nuisance; j + 1 < size; ++j) {
    residual_ss += (1.0 - *packs(full)) * last[j] * last[j] * matrix[packed_at(j, j)];
    last[j] = last[j] * *packs(full);
  }
  last[size - 1] = residual_ss * (1 / exponent);

  for (Index k = 0; k < size * (size + 1) / 2; ++k) packs(weights)[k] = 0.0;
  for (Index i = size; i-- > 0;) {
    if (i >= nuisance && i + 1 < size) continue;
    Pack* row = matrix + packed_at(i, 0);
    const Pack scale = 1.0 / row[i];
    row[i] = -1.0;
    for (Index j = i; --j > 0;) {
      for (Index k = 0; k < j; ++k) row[k] -= row[j] * matrix[packed_at(j, 0) + k];
    }
    Pack* weight = packs(weights);
    for (Index u = 0; u <= i; ++u) {
      const Pack scaled = row[u] * scale;
      for (Index v = 0; v <= u; ++v) *weight++ += scaled * row[v];
    }
  }
}

template <Index Count>
inline void dot_tiles(const Pack* left, const Pack* right, Index rows, Pack* products) {
  Pack sums[Count] = {};
  for (Index row = 0; row < rows; ++row) {
#pragma GCC unroll 4
    for (Index j = 0; j < Count; ++j) sums[j] += left[row] * right[j * rows + row];
  }
  for (Index j = 0; j < Count; ++j) products[j] = sums[j];
}

inline void cross_products(const double* tiles, Index rows, Index count, double* packed) {
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j <= i; j += 4) {
      with_constant<3>(i + 1 - j, [&](auto size) {
        dot_tiles<(size.value > 0 ? size.value : 4)>(packs(tiles) + i * rows,
                                                     packs(tiles) + j * rows, rows,
                                                     packs(packed) + packed_at(i, j));
      });
    }
  }
}

/// One Jacobi rotation, which clears entry (p, q).
inline void rotate(Pack* matrix, Pack* probe, Index size, Index p, Index q) {
  const Pack entry = matrix[packed_at(q, p)];
  const Pack half_gap = (matrix[packed_at(q, q)] - matrix[packed_at(p, p)]) * 0.5;
  const Pack radius = sqrt(half_gap * half_gap + entry * entry + 1e-200);
  Pack tangent = entry / if_less(half_gap, 0.0, half_gap - radius, half_gap + radius);
  // A lane that has converged stays as it is, whatever its neighbours still need.
  tangent = if_less(entry * entry, 1e-36, 0.0, tangent);
  const Pack cosine = 1.0 / sqrt(1.0 + tangent * tangent);
  const Pack sine = tangent * cosine;

  matrix[packed_at(p, p)] -= tangent * entry;
  matrix[packed_at(q, q)] += tangent * entry;
  matrix[packed_at(q, p)] = 0.0;
  const auto turn = [&](Pack& with_p, Pack& with_q) {
    const Pack old_p = with_p;
    with_p = cosine * old_p - sine * with_q;
    with_q = sine * old_p + cosine * with_q;
  };
  for (Index k = 0; k < size; ++k) {
    if (k != p && k != q) turn(matrix[packed_at(k, p)], matrix[packed_at(k, q)]);
  }
  turn(probe[p], probe[q]);
}

/// Cyclic Jacobi sweeps, which need no branch that differs by lane. Entries should be of order 1.
inline void eigenvalues(double* packed, Index size, double* values, double* probe) {
  Pack* matrix = packs(packed);
  for (int sweep = 0; sweep < 50; ++sweep) {
    Pack off_diagonal = 0.0;
    for (Index q = 1; q < size; ++q) {
      for (Index p = 0; p < q; ++p)
        off_diagonal += matrix[packed_at(q, p)] * matrix[packed_at(q, p)];
    }
    if (sum(off_diagonal) < 1e-36) break;
    for (Index distance = 1; distance < size; ++distance) {
      for (Index p = 0; p + distance < size; ++p)
        rotate(matrix, packs(probe), size, p, p + distance);
    }
  }
  for (Index i = 0; i < size; ++i) packs(values)[i] = matrix[packed_at(i, i)];
}

}  // namespace permlm::detail::PERMLM_ISA
