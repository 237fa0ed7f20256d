// Many responses against the same draws.
//
// The counts need only comparisons, so scores are first taken in single precision, at twice the
// speed. The few that lie within its error bound of a critical value or of a running maximum are
// taken again in double precision. The counts are thus those of double precision throughout.
#pragma once

#include "kernels/project.hpp"

namespace permlm::detail::PERMLM_ISA {

using NativeFloats = float __attribute__((vector_size(PERMLM_VECTOR_BYTES)));

/// Two batches' lanes in single precision.
struct RoughPack {
  NativeFloats part[parts];

  [[nodiscard]] Pack batch(Index half) const {
    using Floats = float __attribute__((vector_size(PERMLM_VECTOR_BYTES / 2)));
    Floats narrow[2 * parts];
    __builtin_memcpy(narrow, part, sizeof narrow);
    Pack result;
    for (Index i = 0; i < parts; ++i)
      result.part[i] = __builtin_convertvector(narrow[half * parts + i], Native);
    return result;
  }
};

/// A panel's partial correlations, and the share of each response that the nuisance leaves. The
/// panel stays in the first-level cache while the basis tiles stream past it.
template <class Row, class Real>
inline void correlate(const ResponseTask& task, const Row* bases, const Real* panel, Row* scores,
                      Row* shares) {
  const Index rows = task.responses.rows;
  Row products[panel_columns] = {};
  Row squares[2][panel_columns] = {};
  for (Index k = 0; k < task.columns; ++k) {
    project_panel<panel_columns>(bases + k * rows, panel, rows, products);
    Row* sums = squares[k < task.columns - task.tested ? 0 : 1];
    for (Index j = 0; j < panel_columns; ++j) {
      for (Index i = 0; i < parts; ++i)
        sums[j].part[i] += products[j].part[i] * products[j].part[i];
    }
  }
  for (Index j = 0; j < panel_columns; ++j) {
    for (Index i = 0; i < parts; ++i) {
      // A draw that lies in the nuisance space leaves only rounding, above and below the line.
      const auto left = 1 - squares[0][j].part[i];
      shares[j].part[i] = left > Real(1e-12) ? left : Real(1e-12);
      const auto size = root(squares[1][j].part[i] / shares[j].part[i]);
      scores[j].part[i] = task.oriented ? (products[j].part[i] < 0 ? -size : size) : size;
    }
  }
}

/// The number of set bits in a byte, without the instruction that the baseline lacks.
inline std::uint64_t count_lanes(unsigned mask) {
  constexpr std::uint64_t by_nibble = 0x4332322132212110;
  return (by_nibble >> 4 * (mask & 15) & 15) + (by_nibble >> 4 * (mask >> 4) & 15);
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

/// Widens one batch's rough scores, and tells whether they settle every comparison.
inline bool settle(const RoughPack* rough, const RoughPack* shares, Index half,
                   const double* critical, Index responses, const Pack& largest, double error,
                   Pack* scores) {
  Pack clearance = 1.0;
  for (Index j = 0; j < responses; ++j) {
    const Pack score = scores[j] = rough[j].batch(half);
    const Pack distance = min(max(score - critical[j], critical[j] - score), largest - score);
    clearance = min(clearance, min(distance, 0.25) * shares[j].batch(half));
  }
  return less_mask(clearance, 2 * error) == 0;
}

inline void count_correlations(const ResponseTask& task, const Exceedances& counts) {
  const Index rows = task.responses.rows;
  const bool screening = task.rough_responses != nullptr;
  for (Index first = 0; first < task.count; first += panel_columns) {
    const Index responses = task.count - first < panel_columns ? task.count - first : panel_columns;
    RoughPack rough[panel_columns];
    RoughPack rough_shares[panel_columns];
    if (screening) {
      correlate(task, reinterpret_cast<const RoughPack*>(task.rough_bases),
                task.rough_responses + first * rows, rough, rough_shares);
    }
    for (Index half = 0; half < 2 && half * lanes < counts.draws; ++half) {
      const Exceedances batch{counts.own + first, counts.stepdown + first,
                              counts.maxima + half * lanes, counts.draws - half * lanes};
      Pack scores[panel_columns];
      Pack shares[panel_columns];
      if (!screening || !settle(rough, rough_shares, half, task.critical + first, responses,
                                *packs(batch.maxima), task.rough_error, scores)) {
        correlate(task, packs(task.bases[half]), task.responses.values + first * rows, scores,
                  shares);
      }
      count_scores(reinterpret_cast<const double*>(scores), task.critical + first, responses,
                   batch);
    }
  }
}

}  // namespace permlm::detail::PERMLM_ISA
