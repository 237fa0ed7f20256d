#include "resampling/trial.hpp"

#include <algorithm>
#include <atomic>
#include <stdexcept>

namespace permlm::detail {

std::uint64_t tally(const Trial& trial, const Shuffler& shuffler, Range range,
                    const Workers& workers, std::span<double> kept) {
  std::atomic<std::uint64_t> total = 0;
  drive(range, workers, [&](Queue& queue) {
    const auto draws = trial.draws;
    std::uint64_t extreme = 0;
    while (const auto batch = queue.next()) {
      Lanes statistics = draws(batch->begin, queue.checkpoint());
      // The first arrangement is the data themselves, also where a scheme shuffles something else.
      if (batch->begin == 0 && shuffler.exact()) statistics[0] = trial.observed;
      if (std::isnan(statistics.abs().sum()))
        throw std::runtime_error("a draw's statistic is not a number");

      const Lanes extremeness = trial.extremeness_of(statistics);
      const auto used = static_cast<Index>(batch->size());
      for (Index lane = 0; lane < used; ++lane)
        extreme += extremeness[lane] >= trial.critical ? 1 : 0;
      if (!kept.empty()) std::copy_n(statistics.data(), used, &kept[batch->begin - range.begin]);
    }
    total += extreme;
  });
  return total;
}

}  // namespace permlm::detail
