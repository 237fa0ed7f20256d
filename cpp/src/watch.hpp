// Gives the caller's progress callback its turn during a long computation.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>

#include "permlm/control.hpp"

namespace permlm::detail {

/// Called often from long loops. It throws if the work should stop.
using Checkpoint = std::function<void()>;

/// Calls this thread's checkpoint, if it has one. It is for loops too deep to be handed theirs.
void carry_on();

/// Makes a checkpoint, or null for none, this thread's own for as long as it lives.
class Watching {
 public:
  explicit Watching(const Checkpoint* checkpoint);
  ~Watching();
  Watching(const Watching&) = delete;
  Watching& operator=(const Watching&) = delete;

 private:
  const Checkpoint* outer_;
};

class Watch {
 public:
  using Clock = std::chrono::steady_clock;

  explicit Watch(const Progress& progress) : progress_(progress) {
    if (progress) watching_.emplace(&checkpoint_);
  }

  void set_total(std::uint64_t total) {
    total_ = total;
    done_ = 0;
  }

  void report(std::uint64_t done) {
    done_ = done;
    if (progress_ && Clock::now() >= due_) ask();
  }

  [[nodiscard]] Checkpoint checkpoint() { return checkpoint_; }

  static constexpr std::chrono::milliseconds interval{50};

 private:
  void ask();

  const Progress& progress_;
  std::uint64_t done_ = 0, total_ = 0;
  Clock::time_point due_ = Clock::now() + interval;
  Checkpoint checkpoint_ = [this] { report(done_); };
  std::optional<Watching> watching_;
};

}  // namespace permlm::detail
