// Many responses against the same draws.
//
// The counts need only comparisons, so products are first taken in single precision, at twice the
// speed. A response whose score lies within their error bound of its critical value, or may pass a
// running maximum, is taken again in double precision. The counts are thus those of double
// precision throughout. The nuisance has little say in a score, so 16 bits are enough for its
// products, which doubles their speed again.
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
  Row nuisance[panel_columns];
  Row tested[panel_columns];

  // Left to itself GCC clears them by a string instruction, which is slow to start.
  Squares() {
#pragma GCC unroll 6
    for (Index j = 0; j < panel_columns; ++j) {
#pragma GCC unroll 4
      for (Index i = 0; i < parts; ++i)
        nuisance[j].part[i] = tested[j].part[i] = decltype(+tested->part[0]){};
    }
  }
};

/// `Depth` columns of the bases at once, so that even one register of lanes keeps the units busy.
template <Index Count, Index Depth, class Row, class Real>
[[gnu::always_inline]] inline void add_columns(const ResponseTask& task, const Row* bases,
                                               Index first, const Real* const* panel,
                                               Squares<Row>& squares) {
  const Index rows = task.rows;
  const Row* tiles = bases + first * rows;
  for (Index part = 0; part < parts; part += panel_parts) {
    decltype(+bases->part[0]) sums[Count][Depth * panel_parts] = {};
    for (Index row = 0; row < rows; ++row) {
#pragma GCC unroll 6
      for (Index j = 0; j < Count; ++j) {
        const Real entry = panel[j][row];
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

/// The last member stands for any beyond it.
template <class Real>
inline const Real* column_of(const ResponseTask& task, const Real* responses, Index rows,
                             Index member) {
  return responses + task.members[member < task.count ? member : task.count - 1] * rows;
}

/// The members lie anywhere, so the processor cannot foresee where each begins.
template <class Real>
[[gnu::always_inline]] inline void fetch(const ResponseTask& task, const Real* responses,
                                         Index rows, Index member) {
  const Real* column = column_of(task, responses, rows, member);
  const Index ahead = rows < 256 ? rows : 256;
  for (Index row = 0; row < ahead; row += 64 / sizeof(Real)) __builtin_prefetch(column + row);
}

/// With the columns of the bases from `first` on. The panel stays in the first-level cache while
/// their tiles stream past it.
template <Index Count, class Row, class Real>
inline Squares<Row> squares_of(const ResponseTask& task, const Row* bases, const Real* responses,
                               Index member, Index first = 0) {
  constexpr Index deepest = Count == 1 ? 6 / panel_parts : parts == 1 ? 4 : 1;
  const Real* panel[Count];
  for (Index j = 0; j < Count; ++j) {
    panel[j] = column_of(task, responses, task.rows, member + j);
    if (first == 0) fetch(task, responses, task.rows, member + j + (Count > 1 ? Count : 0));
  }
  Squares<Row> squares;
  for (Index passes = (task.columns - first + deepest - 1) / deepest; passes > 0; --passes) {
    const Index depth = deepest == 1 ? 1 : (task.columns - first) / passes;
    with_constant<deepest>(depth, [&](auto size) {
      if constexpr (size.value > 0) {
        add_columns<Count, size.value>(task, bases, first, panel, squares);
      }
    });
    first += depth;
  }
  return squares;
}

/// Each lane holds two integers of 16 bits, of consecutive rows.
using NativePairs = std::int32_t __attribute__((vector_size(PERMLM_VECTOR_BYTES)));

#if (PERMLM_VECTOR_BYTES == 32 && defined(__AVX2__)) || \
    (PERMLM_VECTOR_BYTES == 16 && defined(__SSE2__))
inline constexpr bool multiplies_pairs = true;

inline NativePairs multiply_pairs(NativePairs a, NativePairs b) {
#if PERMLM_VECTOR_BYTES == 32
  return (NativePairs)_mm256_madd_epi16((__m256i)a, (__m256i)b);
#else
  return (NativePairs)_mm_madd_epi16((__m128i)a, (__m128i)b);
#endif
}
#else
inline constexpr bool multiplies_pairs = false;
inline NativePairs multiply_pairs(NativePairs /*a*/, NativePairs /*b*/) { __builtin_trap(); }
#endif

inline void coarsen_bases(const ResponseTask& task) {
  const auto* rough = reinterpret_cast<const RoughPack*>(task.rough_bases);
  auto* pairs = reinterpret_cast<NativePairs*>(task.coarse_bases);
  // Truncation rounds a positive number down.
  const auto rounded = [](NativeFloats x) {
    return __builtin_convertvector(x * coarse_scale + 32768.5F, NativePairs) - 32768;
  };
  for (Index column = 0; column < task.columns - task.tested; ++column, rough += task.rows) {
    for (Index row = 0; row < task.rows; row += 2) {
      for (Index i = 0; i < parts; ++i) {
        const NativeFloats next = row + 1 < task.rows ? rough[row + 1].part[i] : NativeFloats{};
        *pairs++ = (rounded(rough[row].part[i]) & 0xffff) + rounded(next) * 0x10000;
      }
    }
  }
}

/// The vectors have unit length, so no partial sum comes near the range of 32 bits.
inline void add_coarse_nuisance(const ResponseTask& task, Index member, RoughPack* squares) {
  const Index pairs = (task.rows + 1) / 2;
  const Index nuisance = task.columns - task.tested;
  const std::int16_t* panel[panel_columns];
  for (Index j = 0; j < panel_columns; ++j) {
    panel[j] = column_of(task, task.coarse_responses, 2 * pairs, member + j);
  }
  for (Index column = 0; column < nuisance; ++column) {
    // The next panel, a little at a time, so that the fetches do not wait for each other.
    for (Index j = column; j < panel_columns; j += nuisance) {
      fetch(task, task.coarse_responses, 2 * pairs, member + panel_columns + j);
      fetch(task, task.rough_responses, task.rows, member + panel_columns + j);
    }
    const auto* tile =
        reinterpret_cast<const NativePairs*>(task.coarse_bases) + column * pairs * parts;
    for (Index part = 0; part < parts; part += panel_parts) {
      NativePairs sums[panel_columns][panel_parts] = {};
#pragma GCC unroll 2
      for (Index pair = 0; pair < pairs; ++pair) {
#pragma GCC unroll 6
        for (Index j = 0; j < panel_columns; ++j) {
          std::int32_t entries = 0;
          __builtin_memcpy(&entries, panel[j] + 2 * pair, sizeof entries);
#pragma GCC unroll 2
          for (Index i = 0; i < panel_parts; ++i) {
            sums[j][i] += multiply_pairs(tile[pair * parts + part + i], entries + NativePairs{});
          }
        }
      }
#pragma GCC unroll 6
      for (Index j = 0; j < panel_columns; ++j) {
#pragma GCC unroll 2
        for (Index i = 0; i < panel_parts; ++i) {
          const NativeFloats product =
              __builtin_convertvector(sums[j][i], NativeFloats) * (1 / coarse_scale / coarse_scale);
          squares[j].part[part + i] += product * product;
        }
      }
    }
  }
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
  const auto squares = squares_of<Count>(task, packs(task.bases[half]), task.responses, first);
  Pack scores[Count];
  for (Index j = 0; j < Count; ++j) {
    // A draw that lies in the nuisance space leaves only rounding, above and below the line.
    const Pack ratio = squares.tested[j] / max(1.0 - squares.nuisance[j], 1e-12);
    const Pack size = sqrt(max(ratio, 0.0 - ratio));
    scores[j] = if_less(ratio, 0.0, 0.0 - size, size);
  }
  for (Index j = 0; task.marks != nullptr && j < responses; ++j) {
    const unsigned critical = ~less_mask(scores[j], task.critical[first + j]) % 256;
    task.marks[first + j] |= (critical << half * lanes) % (1U << counts.draws);
  }
  count_scores(reinterpret_cast<const double*>(scores), task.critical + first, responses,
               {counts.own + first, counts.stepdown + first, counts.maxima + half * lanes,
                counts.draws - half * lanes});
}

/// A score c is compared as tested - c |c| (1 - nuisance), which needs no root and no division.
/// Rounding moves that by less than this.
inline float margin_error(const ResponseTask& task, double size) {
  return static_cast<float>(2 * task.rough_error * (size + task.rough_error) +
                            task.coarse_error * size * size);
}

struct Bars {
  RoughPack square, error;

  /// For the running maxima of two batches. The lanes that do not count can never be passed.
  void set(const ResponseTask& task, const Exceedances& counts) {
    for (Index lane = 0; lane < 2 * lanes; ++lane) {
      const double given = lane < counts.draws ? counts.maxima[lane] : 2;
      const double bar = given < -2 ? -2 : given;
      square.part[lane / (2 * width)][lane % (2 * width)] =
          static_cast<float>(bar * __builtin_fabs(bar));
      error.part[lane / (2 * width)][lane % (2 * width)] = margin_error(task, __builtin_fabs(bar));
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
  const bool coarse = multiplies_pairs && task.coarse_responses != nullptr;
  if (coarse) coarsen_bases(task);
  Bars maxima;
  maxima.set(task, counts);
  for (Index first = 0; first < task.count; first += panel_columns) {
    auto squares = squares_of<panel_columns>(
        task, reinterpret_cast<const RoughPack*>(task.rough_bases), task.rough_responses, first,
        coarse ? task.columns - task.tested : 0);
    if (coarse) add_coarse_nuisance(task, first, squares.nuisance);
    for (Index j = 0; j < panel_size(first); ++j) {
      const double critical = task.critical[first + j];
      const double size = __builtin_fabs(critical);
      const auto square = static_cast<float>(critical * size);
      const NativeFloats error = margin_error(task, size) - NativeFloats{};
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
      if (task.marks != nullptr) task.marks[first + j] |= settled & above;
      counts.own[first + j] += count_lanes(settled & above);
      counts.stepdown[first + j] += count_lanes(settled & ~unreached);
    }
  }
}

}  // namespace permlm::detail::PERMLM_ISA
