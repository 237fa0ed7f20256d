// Refusing early what cannot fit in memory.
#pragma once

#include <memory>
#include <new>
#include <string>

namespace permlm {

/// Its `what()` says how much is needed, and how much there is.
class OutOfMemory : public std::bad_alloc {
 public:
  explicit OutOfMemory(const std::string& what) : what_(std::make_shared<std::string>(what)) {}
  [[nodiscard]] const char* what() const noexcept override { return what_->c_str(); }

 private:
  std::shared_ptr<const std::string> what_;  ///< Shared, so that a copy cannot throw.
};

/// Throws that if this process is known to have no room for so many more bytes. Fits and tests call
/// it before they start, with the least that they need.
void require_memory(double bytes);

}  // namespace permlm
