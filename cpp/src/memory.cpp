#include "permlm/memory.hpp"

#include "checks.hpp"
#include "machine.hpp"
#include "matrix.hpp"

// Fresh memory costs a fault for each page, which for long series took half of a fit's time.
template <>
void* Eigen::internal::conditional_aligned_malloc<true>(std::size_t size) {
  void* array = aligned_malloc(size);
  if (size >= std::size_t{4} << 20) permlm::detail::prefer_large_pages(array, size);
  return array;
}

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
