#include "draws/trial.hpp"

#include <algorithm>
#include <atomic>
#include <limits>
#include <mutex>

namespace permlm::detail {
namespace {

/// The first so many extreme draws, in whatever order the threads come upon them.
class Earliest {
 public:
  explicit Earliest(std::uint64_t wanted) : wanted_(wanted) {}

  /// Whether enough of them come before this draw.
  [[nodiscard]] bool end_before(std::uint64_t draw) const { return last_ < draw; }

  [[gnu::noinline]] void add(std::uint64_t draw) {
    const std::scoped_lock lock(mutex_);
    draws_.insert(std::ranges::upper_bound(draws_, draw), draw);
    if (draws_.size() > wanted_) draws_.pop_back();
    if (draws_.size() == wanted_) last_ = draws_.back();
  }

  [[nodiscard]] const std::vector<std::uint64_t>& draws() const { return draws_; }

 private:
  std::uint64_t wanted_;
  std::atomic<std::uint64_t> last_ = std::numeric_limits<std::uint64_t>::max();
  std::mutex mutex_;
  std::vector<std::uint64_t> draws_;
};

}  // namespace

Tally tally(const Trial& trial, const Shuffler& shuffler, const Shard& shard,
            const Workers& workers) {
  std::vector<double> kept(shard.keep ? shard.draws.size() : 0);
  std::atomic<std::uint64_t> total = 0;
  std::atomic<std::uint64_t> total_opposite = 0;
  Earliest earliest(shard.stop_after);
  drive(shard.draws, workers, [&](Queue& queue) __attribute__((flatten)) {
    const Trial::Statistics draws = trial.start();
    std::uint64_t extreme = 0;
    std::uint64_t opposite = 0;
    while (const auto batch = queue.next()) {
      if (shard.stop_after > 0 && earliest.end_before(batch->begin)) break;
      Lanes statistics = draws(batch->begin, queue.checkpoint());
      // The first arrangement is the data themselves, also where a scheme shuffles something else.
      if (batch->begin == 0 && shuffler.exact()) statistics[0] = trial.observed;
      require_numbers(statistics);

      const Lanes extremeness = trial.extremeness_of(statistics);
      const auto used = static_cast<Index>(batch->size());
      for (Index lane = 0; lane < used; ++lane)
        extreme += extremeness[lane] >= trial.critical ? 1 : 0;
      for (Index lane = 0; shard.stop_after > 0 && lane < used; ++lane) {
        if (extremeness[lane] >= trial.critical) earliest.add(batch->begin + lane);
      }
      if (trial.opposite) opposite += (extremeness.head(used) <= *trial.opposite).count();
      if (shard.keep) std::copy_n(statistics.data(), used, &kept[batch->begin - shard.draws.begin]);
    }
    total += extreme;
    total_opposite += opposite;
  });
  if (shard.stop_after > 0) total = earliest.draws().size();
  Tally result{shard.draws, {trial.observed}, {total}, std::move(kept), earliest.draws()};
  if (trial.opposite) result.extreme.push_back(total_opposite);
  return result;
}

}  // namespace permlm::detail
