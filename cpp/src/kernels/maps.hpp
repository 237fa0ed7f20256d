// Whole maps of statistics, for the tests that ask where an effect lies. A lane holds a response.
#pragma once

#include "kernels/project.hpp"

namespace permlm::detail::PERMLM_ISA {

inline void statistic_maps(const MapTask& task, double* products, double* maps) {
  const Index draws = task.bases.count / task.columns;
  for (Index group = 0; group < task.groups; ++group) {
    project(task.responses + group * task.bases.rows * lanes, task.bases, products);
    for (Index draw = 0; draw < draws; ++draw) {
      const double* own = products + draw * task.columns * lanes;
      Pack nuisance;
      Pack tested;
      add_squares(own, task.columns - task.tested, task.columns,
                  reinterpret_cast<double*>(&nuisance), reinterpret_cast<double*>(&tested));
      // The difference keeps no digit below the rounding of 1.
      const Pack variance = max(1.0 - nuisance - tested, 1e-16) * task.scale;
      packs(maps)[draw * task.groups + group] =
          task.tested == 1 ? packs(own)[task.columns - 1] / sqrt(variance) : tested / variance;
    }
  }
}

/// For each mask of lanes: those that are set, and how many they are.
struct LaneLists {
  std::int32_t lists[256][lanes] = {};
  std::uint8_t sizes[256] = {};

  constexpr LaneLists() {
    for (unsigned mask = 0; mask < 256; ++mask) {
      for (std::int32_t lane = 0; lane < lanes; ++lane) {
        if ((mask >> lane) % 2 == 1) lists[mask][sizes[mask]++] = lane;
      }
    }
  }
};
inline constexpr LaneLists lane_lists;

inline Index find_above(const double* map, Index size, double sign, double threshold,
                        std::int32_t* found) {
  using Points = std::int32_t __attribute__((vector_size(4 * lanes)));
  Index count = 0;
  for (Index first = 0; first < size; first += lanes) {
    const unsigned mask = less_mask(threshold, packs(map)[first / lanes] * sign);
    Points points;
    __builtin_memcpy(&points, lane_lists.lists[mask], sizeof points);
    points += static_cast<std::int32_t>(first);
    __builtin_memcpy(found + count, &points, sizeof points);
    count += lane_lists.sizes[mask];
  }
  return count;
}

}  // namespace permlm::detail::PERMLM_ISA
