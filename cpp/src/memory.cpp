#include "permlm/memory.hpp"

#include "checks.hpp"
#include "machine.hpp"

void permlm::require_memory(double bytes) {
  // Asking the system takes longer than a small analysis.
  if (bytes < 1e8) return;
  const std::optional<double> room = detail::memory_left();
  if (!room || bytes <= *room) return;
  const auto in_gigabytes = [](double size) {
    return detail::number_field("", size / 1e9, 3).text + " GB";
  };
  throw OutOfMemory("this needs at least another " + in_gigabytes(bytes) +
                    " of memory, and the process has room for " + in_gigabytes(*room) +
                    "; use fewer rows, terms or levels, or give it more memory");
}
