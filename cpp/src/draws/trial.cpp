#include "draws/trial.hpp"

#include <algorithm>
#include <atomic>
#include <stdexcept>

namespace permlm::detail {

Tally tally(const Trial& trial, const Shuffler& shuffler, const Shard& shard,
            const Workers& workers) {
  std::vector<double> kept(shard.keep ? shard.draws.size() : 0);
  std::atomic<std::uint64_t> total = 0;
  std::atomic<std::uint64_t> total_opposite = 0;
  drive(shard.draws, workers, [&](Queue& queue) {
    const Trial::Statistics draws = trial.start();
    std::uint64_t extreme = 0;
    std::uint64_t opposite = 0;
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
      if (trial.opposite) opposite += (extremeness.head(used) <= *trial.opposite).count();
      if (shard.keep) std::copy_n(statistics.data(), used, &kept[batch->begin - shard.draws.begin]);
    }
    total += extreme;
    total_opposite += opposite;
  });
  Tally result{shard.draws, {trial.observed}, {total}, std::move(kept)};
  if (trial.opposite) result.extreme.push_back(total_opposite);
  return result;
}

}  // namespace permlm::detail
