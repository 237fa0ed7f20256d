// Products with a banded precision matrix whose entries take few values, and their derivatives.
#pragma once

#include "kernels/pack.hpp"

namespace permlm::detail::PERMLM_ISA {

inline void transfer(const Transfer* transfers, Index count, bool backwards, const double* source,
                     double* target) {
  for (Index k = 0; !backwards && k < count;) {
    const std::int32_t to = transfers[k].to;
    Pack total = packs(target)[to];
    for (; k < count && transfers[k].to == to; ++k)
      total += packs(source)[transfers[k].from] * transfers[k].weight;
    packs(target)[to] = total;
  }
  for (Index k = 0; backwards && k < count; ++k) {
    packs(target)[transfers[k].from] += packs(source)[transfers[k].to] * transfers[k].weight;
  }
}

inline void band_product(const BandTask& task, const double* value_tile, const double* series_tile,
                         double* product, double* sums, double* square) {
  const Pack* values = packs(value_tile);
  const Pack* series = packs(series_tile);
  with_constant<4>(task.order, [&](auto fixed) {
    const Index order = fixed.value > 0 ? fixed.value : task.order;
    const std::int32_t* kinds = task.kinds;
    const std::int32_t* owners = task.owners;
    const double* scales = task.scales;
    Pack total = 0.0;
    // A unit's sum stays in a register, where the next place need not wait for it.
    Index unit = owners[0];
    Pack of_unit = 0.0;
    for (Index t = 0, places = task.places; t < places; ++t, kinds += order + 1) {
      Pack later = values[kinds[0]] * series[t];
      Pack earlier = 0.0;
      for (Index lag = 1; lag <= order; ++lag) {
        later += values[kinds[lag]] * series[t + lag];
        earlier += values[kinds[-lag * order]] * series[t - lag];
      }
      const Pack both = packs(product)[t] = later + earlier;
      total += both * series[t];
      if (owners[2 * t] != unit) {
        packs(sums)[unit] += of_unit;
        unit = owners[2 * t];
        of_unit = 0.0;
      }
      of_unit += both * scales[t];
      packs(sums)[owners[2 * t + 1]] += both * scales[t];
    }
    packs(sums)[unit] += of_unit;
    *packs(square) = total;
  });
}

inline void band_adjoint(const BandTask& task, const double* series_tile, const double* by_sums,
                         double* by_product, double* by_values) {
  const Pack* series = packs(series_tile);
  Pack* slopes = packs(by_product);
  for (Index t = 0; t < task.places; ++t) {
    const Pack slope = slopes[t] +=
        (packs(by_sums)[task.owners[2 * t]] + packs(by_sums)[task.owners[2 * t + 1]]) *
        task.scales[t];
    const Pack value = series[t];
    const std::int32_t* kinds = task.kinds + t * (task.order + 1);
    packs(by_values)[kinds[0]] += slope * value;
    for (Index lag = 1; lag <= task.order && lag <= t; ++lag) {
      packs(by_values)[kinds[-lag * task.order]] +=
          slope * series[t - lag] + value * slopes[t - lag];
    }
  }
}

}  // namespace permlm::detail::PERMLM_ISA
