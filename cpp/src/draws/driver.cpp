#include "draws/driver.hpp"

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace permlm::detail {
namespace {

using std::chrono::microseconds;

// Long enough to hide the shared counter and the clock, short enough to end together.
constexpr microseconds chunk_time{100};

}  // namespace

/// The threads that work through one range.
class Team {
 public:
  Team(Range range, const Workers& workers, const std::function<void(Queue&)>& work,
       std::uint64_t grain)
      : range_(range), workers_(workers), work_(work), grain_(grain), next_(range.begin) {}

  void run() {
    guarded([&] { serve(true); });
    guarded([&] {
      std::unique_lock lock(mutex_);
      while (
          !finished_.wait_for(lock, Watch::interval, [&] { return retired_ == threads_.size(); })) {
        lock.unlock();
        check(true);
        lock.lock();
      }
    });
    for (std::thread& thread : threads_) thread.join();
    if (failure_) std::rethrow_exception(failure_);
  }

  Range claim(std::uint64_t finished, std::uint64_t wanted) {
    done_ += finished;
    const std::uint64_t begin = std::min(next_.fetch_add(wanted), range_.end);
    return {begin, std::min(begin + wanted, range_.end)};
  }

  void check(bool leads) {
    // This only unwinds the thread: the failure that stopped the work is the one rethrown.
    if (stopped_.load(std::memory_order_relaxed)) throw Cancelled();
    if (!leads) return;
    workers_.report(done_);
    if (!recruited_ && Watch::Clock::now() - started_ > chunk_time) recruit();
  }

 private:
  void serve(bool leads) {
    Queue queue(*this, leads, grain_);
    const Watching watching(&queue.checkpoint());
    work_(queue);
  }

  void recruit() {
    recruited_ = true;
    const std::uint64_t left = range_.end - std::min(next_.load(), range_.end);
    const unsigned wanted = workers_.count > 0 ? workers_.count : available_cpus();
    const std::uint64_t others = std::min<std::uint64_t>(wanted - 1, (left + grain_ - 1) / grain_);
    while (threads_.size() < others) {
      try {
        threads_.emplace_back([this] {
          guarded([&] { serve(false); });
          const std::scoped_lock lock(mutex_);
          ++retired_;
          finished_.notify_one();
        });
      } catch (const std::system_error&) {
        return;  // The system has no thread to spare; fewer give the same result.
      }
    }
  }

  template <class Action>
  void guarded(const Action& action) {
    try {
      action();
    } catch (...) {
      if (!stopped_.exchange(true)) failure_ = std::current_exception();
    }
  }

  Range range_;
  const Workers& workers_;
  const std::function<void(Queue&)>& work_;
  std::uint64_t grain_;
  Watch::Clock::time_point started_ = Watch::Clock::now();

  std::atomic<std::uint64_t> next_;
  std::atomic<std::uint64_t> done_ = 0;
  std::atomic<bool> stopped_ = false;
  std::exception_ptr failure_;

  bool recruited_ = false;
  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable finished_;
  std::size_t retired_ = 0;
};

Queue::Queue(Team& team, bool leads, std::uint64_t grain)
    : team_(team), checkpoint_([&team, leads] { team.check(leads); }), grain_(grain) {}

bool Queue::refill() {
  checkpoint_();
  const auto now = Watch::Clock::now();
  const std::uint64_t finished = claimed_;
  std::uint64_t batches = std::max<std::uint64_t>(finished / grain_, 1);
  if (finished > 0 && now - claimed_at_ < chunk_time) batches *= 2;
  if (finished > 0 && now - claimed_at_ > 4 * chunk_time) batches = (batches + 1) / 2;

  chunk_ = team_.claim(finished, batches * grain_);
  claimed_ = chunk_.size();
  claimed_at_ = now;
  return claimed_ > 0;
}

void drive(Range range, const Workers& workers, const std::function<void(Queue&)>& work,
           std::uint64_t grain) {
  Team(range, workers, work, grain).run();
}

}  // namespace permlm::detail
