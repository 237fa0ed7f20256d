// One call of an analysis: its seed, its threads or executor, and its progress.
#pragma once

#include <cstdint>
#include <functional>

#include "draws/driver.hpp"
#include "permlm/run.hpp"

namespace permlm::detail {

class Runner {
 public:
  explicit Runner(const RunOptions& options) : options_(options), watch_(options.progress) {}

  [[nodiscard]] std::uint64_t seed() const { return options_.seed; }
  [[nodiscard]] Checkpoint checkpoint() { return watch_.checkpoint(); }

  /// The shard of all draws, which keeps their statistics if the caller wants that. With more than
  /// ten statistics to a draw, the limit on draws shrinks in proportion.
  [[nodiscard]] Shard whole(const Draws& draws, std::uint64_t statistics = 1) const;

  /// From the caller's executor if there is one, and else from `here`.
  Tally operator()(const Shard& shard, const std::function<Tally(const Shard&)>& here) const;

  /// The threads for a shard. Throws unless it lies among the draws.
  [[nodiscard]] Workers workers(const Shard& shard, const Draws& draws);

  /// The threads for work that comes before or after the draws.
  [[nodiscard]] Workers preparing() {
    watch_.set_total(0);
    return {.count = options_.workers, .report = [this](std::uint64_t) { watch_.report(0); }};
  }

 private:
  [[nodiscard]] Tally executed(const Shard& shard) const;

  const RunOptions& options_;
  Watch watch_;
};

}  // namespace permlm::detail
