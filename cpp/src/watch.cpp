#include "watch.hpp"

#include <utility>

namespace permlm::detail {
namespace {

thread_local const Checkpoint* own_checkpoint = nullptr;

}  // namespace

void carry_on() {
  if (own_checkpoint != nullptr) (*own_checkpoint)();
}

Watching::Watching(const Checkpoint* checkpoint)
    : outer_(std::exchange(own_checkpoint, checkpoint)) {}

Watching::~Watching() { own_checkpoint = outer_; }

void Watch::ask() {
  // The callback may use the library too, and must not be called from within itself.
  const Watching nothing(nullptr);
  if (!progress_(done_, total_)) throw Cancelled();
  due_ = Clock::now() + interval;
}

}  // namespace permlm::detail
