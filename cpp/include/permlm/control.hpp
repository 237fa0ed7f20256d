// Watching and stopping a long computation.
#pragma once

#include <cstdint>
#include <functional>
#include <stdexcept>

namespace permlm {

/// Called on the calling thread, about 20 times a second. Return false to cancel, or throw.
using Progress = std::function<bool(std::uint64_t done, std::uint64_t total)>;

/// Thrown after a `Progress` callback has returned false.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("the computation was cancelled") {}
};

}  // namespace permlm
