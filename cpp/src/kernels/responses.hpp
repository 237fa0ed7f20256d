// Many responses against the same draws.
//
// The counts need only comparisons, so products are first taken in single precision, at twice the
// speed. A response whose score lies within their error bound of its critical value, or may pass a
// running maximum, is taken again in double precision. The counts are thus those of double
// precision throughout.
#pragma once

#include "kernels/project.hpp"

namespace permlm::detail::PERMLM_ISA {

using NativeFloats = float __attribute__((vector_size(PERMLM_VECTOR_BYTES)));

/// Two batches' lanes in single precision.
struct RoughPack {
  NativeFloats part[parts];
};

/// Bit l is set if a < b in lane l.
inline unsigned less_mask(NativeFloats a, NativeFloats b) {
#if PERMLM_VECTOR_BYTES == 64 && defined(__AVX512F__)
  return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
#elif PERMLM_VECTOR_BYTES == 32 && defined(__AVX__)
  return _mm256_movemask_ps((NativeFloats)(a < b));
#elif PERMLM_VECTOR_BYTES == 16 && defined(__SSE2__)
  return _mm_movemask_ps((NativeFloats)(a < b));
#else
  unsigned mask = 0;
  for (Index lane = 0; lane < 2 * width; ++lane) mask |= (a[lane] < b[lane] ? 1U : 0U) << lane;
  return mask;
#endif
}

inline std::uint64_t count_lanes(unsigned mask) {
#ifdef __POPCNT__
  return __builtin_popcount(mask);
#else
  mask -= mask >> 1 & 0x5555;
  mask = (mask & 0x3333) + (mask >> 2 & 0x3333);
  return ((mask + (mask >> 4)) & 0x0f0f) * 0x0101 >> 8 & 31;
#endif
}

inline void unshuffle(const double* sources, Columns basis, double* bases, float* rough) {
  for (Index row = 0; row < basis.rows; ++row) {
    for (Index lane = 0; lane < lanes; ++lane) {
      const double number = sources[row * lanes + lane];
      const double sign = __builtin_copysign(1.0, number);
      double* target = bases + (static_cast<Index>(number * sign) - 1) * lanes + lane;
      for (Index k = 0; k < basis.count; ++k) {
        target[k * basis.rows * lanes] = sign * basis.values[k * basis.rows + row];
      }
    }
  }
  for (Index row = 0; row < basis.rows * basis.count; ++row) {
#pragma GCC unroll 1
    for (Index lane = 0; lane < lanes; ++lane) {
      rough[2 * row * lanes + lane] = static_cast<float>(bases[row * lanes + lane]);
    }
  }
}

/// For each response of a panel: its draws' sums of squares in the nuisance and in the tested
/// space, the second with the sign of the last product if the task is oriented.
template <class Row>
struct Squares {
  Row nuisance[panel_columns] = {};
  Row tested[panel_columns] = {};
};

/// `Depth` columns of the bases at once, so that even one register of lanes keeps the units busy.
template <Index Count, Index Depth, class Row, class Real>
[[gnu::always_inline]] inline void add_columns(const ResponseTask& task, const Row* bases,
                                               Index first, const Real* panel,
                                               Squares<Row>& squares) {
  const Index rows = task.responses.rows;
  const Row* tiles = bases + first * rows;
  for (Index part = 0; part < parts; part += panel_parts) {
    decltype(+bases->part[0]) sums[Count][Depth * panel_parts] = {};
    for (Index row = 0; row < rows; ++row) {
#pragma GCC unroll 6
      for (Index j = 0; j < Count; ++j) {
        const Real entry = panel[j * rows + row];
#pragma GCC unroll 8
        for (Index i = 0; i < Depth * panel_parts; ++i) {
          sums[j][i] += tiles[i / panel_parts * rows + row].part[part + i % panel_parts] * entry;
        }
      }
    }
#pragma GCC unroll 8
    for (Index i = 0; i < Depth * panel_parts; ++i) {
      const bool tested = first + i / panel_parts >= task.columns - task.tested;
      const bool keeps_sign = tested && task.oriented;
      Row* totals = tested ? squares.tested : squares.nuisance;
#pragma GCC unroll 6
      for (Index j = 0; j < Count; ++j) {
        const auto sum = sums[j][i];
        totals[j].part[part + i % panel_parts] += sum * (keeps_sign ? (sum < 0 ? -sum : sum) : sum);
      }
    }
  }
}

/// The panel stays in the first-level cache while the basis tiles stream past it.
template <Index Count, class Row, class Real>
inline Squares<Row> squares_of(const ResponseTask& task, const Row* bases, const Real* panel) {
  constexpr Index deepest = Count == 1 ? 6 / panel_parts : parts == 1 ? 4 : 1;
  Squares<Row> squares;
  const Index passes = (task.columns + deepest - 1) / deepest;
  for (Index pass = 0, first = 0; pass < passes; ++pass) {
    const Index depth = (task.columns - first) / (passes - pass);
    with_constant<deepest>(depth, [&](auto size) {
      if constexpr (size.value > 0) {
        add_columns<Count, size.value>(task, bases, first, panel, squares);
      }
    });
    first += depth;
  }
  return squares;
}

inline void count_scores(const double* scores, const double* critical, Index responses,
                         const Exceedances& counts) {
  const unsigned used = counts.draws < lanes ? (1U << counts.draws) - 1 : 255;
  Pack largest = *packs(counts.maxima);
  for (Index j = 0; j < responses; ++j) {
    largest = max(largest, packs(scores)[j]);
    counts.own[j] += count_lanes(used & ~less_mask(packs(scores)[j], critical[j]));
    counts.stepdown[j] += count_lanes(used & ~less_mask(largest, critical[j]));
  }
  *packs(counts.maxima) = largest;
}

/// Counts one batch for `responses` from the `first` on, in double precision.
template <Index Count>
inline void count_exactly(const ResponseTask& task, const Exceedances& counts, Index half,
                          Index first, Index responses) {
  const auto squares = squares_of<Count>(task, packs(task.bases[half]),
                                         task.responses.values + first * task.responses.rows);
  Pack scores[Count];
  for (Index j = 0; j < Count; ++j) {
    // A draw that lies in the nuisance space leaves only rounding, above and below the line.
    const Pack ratio = squares.tested[j] / max(1.0 - squares.nuisance[j], 1e-12);
    const Pack size = sqrt(max(ratio, 0.0 - ratio));
    scores[j] = if_less(ratio, 0.0, 0.0 - size, size);
  }
  count_scores(reinterpret_cast<const double*>(scores), task.critical + first, responses,
               {counts.own + first, counts.stepdown + first, counts.maxima + half * lanes,
                counts.draws - half * lanes});
}

/// A score c is compared as tested - c |c| (1 - nuisance), which needs no root and no division.
/// With e the task's error, rounding moves that by less than 2 e (|c| + e).
struct Bars {
  RoughPack square, error;

  /// For the running maxima of two batches. The lanes that do not count can never be passed.
  void set(const ResponseTask& task, const Exceedances& counts) {
    for (Index lane = 0; lane < 2 * lanes; ++lane) {
      const double given = lane < counts.draws ? counts.maxima[lane] : 2;
      const double bar = given < -2 ? -2 : given;
      square.part[lane / (2 * width)][lane % (2 * width)] =
          static_cast<float>(bar * __builtin_fabs(bar));
      error.part[lane / (2 * width)][lane % (2 * width)] =
          static_cast<float>(2 * task.rough_error * (__builtin_fabs(bar) + task.rough_error));
    }
  }
};

inline void count_correlations(const ResponseTask& task, const Exceedances& counts) {
  const Index halves = counts.draws > lanes ? 2 : 1;
  const auto panel_size = [&](Index first) {
    return task.count - first < panel_columns ? task.count - first : panel_columns;
  };
  if (task.rough_responses == nullptr) {
    for (Index first = 0; first < task.count; first += panel_columns) {
      for (Index half = 0; half < halves; ++half) {
        count_exactly<panel_columns>(task, counts, half, first, panel_size(first));
      }
    }
    return;
  }

  const unsigned used = (1U << counts.draws) - 1;
  Bars maxima;
  maxima.set(task, counts);
  for (Index first = 0; first < task.count; first += panel_columns) {
    const auto squares =
        squares_of<panel_columns>(task, reinterpret_cast<const RoughPack*>(task.rough_bases),
                                  task.rough_responses + first * task.responses.rows);
    for (Index j = 0; j < panel_size(first); ++j) {
      const double critical = task.critical[first + j];
      const double size = __builtin_fabs(critical);
      const auto square = static_cast<float>(critical * size);
      const NativeFloats error =
          static_cast<float>(2 * task.rough_error * (size + task.rough_error)) - NativeFloats{};
      unsigned above = 0;
      unsigned below = 0;
      unsigned inside = 0;
      for (Index i = 0; i < parts; ++i) {
        const NativeFloats left = 1 - squares.nuisance[j].part[i];
        const NativeFloats tested = squares.tested[j].part[i];
        const NativeFloats margin = tested - square * left;
        above |= less_mask(error, margin) << 2 * width * i;
        below |= less_mask(margin, -error) << 2 * width * i;
        inside |= less_mask(maxima.error.part[i], maxima.square.part[i] * left - tested)
                  << 2 * width * i;
      }
      unsigned unreached = less_mask(packs(counts.maxima)[0], critical);
      if (halves == 2) unreached |= less_mask(packs(counts.maxima)[1], critical) << lanes;
      unsigned settled = used;
      if (const unsigned doubtful = used & ~((above | below) & inside); doubtful != 0) {
        for (Index half = 0; half < halves; ++half) {
          if ((doubtful >> half * lanes) % 256 == 0) continue;
          count_exactly<1>(task, counts, half, first + j, 1);
          settled &= ~(255U << half * lanes);
        }
        maxima.set(task, counts);
      }
      counts.own[first + j] += count_lanes(settled & above);
      counts.stepdown[first + j] += count_lanes(settled & ~unreached);
    }
  }
}

}  // namespace permlm::detail::PERMLM_ISA
