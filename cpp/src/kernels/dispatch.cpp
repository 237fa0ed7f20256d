#include "kernels/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

namespace permlm::detail {

namespace baseline {
extern const Kernels kernels;
}
namespace avx2 {
extern const Kernels kernels;
}
namespace avx512 {
extern const Kernels kernels;
}

std::vector<const Kernels*> available_kernels() {
  std::vector<const Kernels*> available{&baseline::kernels};
#ifdef PERMLM_X86_KERNELS
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return available;
  available.push_back(&avx2::kernels);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    available.push_back(&avx512::kernels);
  }
#endif
  return available;
}

const Kernels& select_kernels(std::string_view name) {
  // Read once: getenv races with a setenv in another thread.
  static const std::string forced = [] {
    const char* value = std::getenv("PERMLM_ISA");
    return std::string(value != nullptr ? value : "");
  }();
  if (name.empty()) name = forced;

  static const auto available = available_kernels();
  if (name.empty()) return *available.back();
  std::string names;
  for (const Kernels* kernels : available) {
    if (name == kernels->name) return *kernels;
    names += std::string(names.empty() ? "" : ", ") + kernels->name;
  }
  throw std::invalid_argument("this CPU has no instruction set '" + std::string(name) +
                              "'; unset PERMLM_ISA or set it to one of: " + names);
}

}  // namespace permlm::detail
