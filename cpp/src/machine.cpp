#include "machine.hpp"

#include <algorithm>
#include <bit>
#include <thread>

#include "permlm/run.hpp"

#ifdef __linux__
#include <sched.h>
#elif defined(_WIN32)
#define NOMINMAX
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#endif
#ifdef PERMLM_X86_KERNELS
#include <cpuid.h>
#endif

// macOS has no affinity: a process may use every CPU.
unsigned permlm::available_cpus() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#elif defined(_WIN32)
  // A mask covers one group of 64 CPUs, so it counts only if it leaves some of them out.
  DWORD_PTR allowed = 0;
  DWORD_PTR all = 0;
  if (GetProcessAffinityMask(GetCurrentProcess(), &allowed, &all) != 0 && allowed != all) {
    return std::max(1, std::popcount(allowed));
  }
#endif
  return std::max(1U, std::thread::hardware_concurrency());
}

// __builtin_cpu_supports would need a runtime library that clang-cl does not link.
permlm::detail::Vectors permlm::detail::widest_vectors() {
#ifdef PERMLM_X86_KERNELS
  const auto has = [](unsigned flags, unsigned wanted) { return (flags & wanted) == wanted; };
  unsigned basic = 0;
  unsigned extended = 0;
  unsigned saved = 0;
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  if (__get_cpuid(1, &a, &b, &basic, &c) == 0 ||
      !has(basic, bit_OSXSAVE | bit_AVX | bit_FMA | bit_POPCNT) ||
      __get_cpuid_count(7, 0, &a, &extended, &b, &c) == 0) {
    return Vectors::baseline;
  }
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(a) : "c"(0));
  constexpr unsigned avx_state = 0x06;
  constexpr unsigned avx512_state = 0xe0;
  if (has(saved, avx_state) && has(extended, bit_AVX2)) {
    const bool wide =
        has(saved, avx512_state) && has(extended, bit_AVX512F | bit_AVX512DQ | bit_AVX512VL);
    return wide ? Vectors::avx512 : Vectors::avx2;
  }
#endif
  return Vectors::baseline;
}
