// Gives the caller's progress callback its turn during a long computation.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>

#include "permlm/control.hpp"

namespace permlm::detail {

/// Called often from long loops. It throws if the work should stop.
using Checkpoint = std::function<void()>;

inline void carry_on() {}

class Watch {
 public:
  using Clock = std::chrono::steady_clock;

  explicit Watch(const Progress& progress) : progress_(progress) {}

  void set_total(std::uint64_t total) { total_ = total; }

  void report(std::uint64_t done) {
    if (!progress_ || Clock::now() < due_) return;
    if (!progress_(done, total_)) throw Cancelled();
    due_ = Clock::now() + interval;
  }

  [[nodiscard]] Checkpoint checkpoint() {
    return [this] { report(0); };
  }

  static constexpr std::chrono::milliseconds interval{50};

 private:
  const Progress& progress_;
  std::uint64_t total_ = 0;
  Clock::time_point due_ = Clock::now() + interval;
};

}  // namespace permlm::detail
