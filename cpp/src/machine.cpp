#include "machine.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <fstream>
#include <sstream>
#include <thread>
#include <vector>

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

namespace {

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, separator);) parts.push_back(part);
  return parts;
}

/// This process's control group, or one above it, whose limits bind too.
struct Group {
  std::string folder;
  bool unified;
};

/// Version 1 has a hierarchy that names the controller. Version 2 has one that names none.
std::vector<Group> groups_of(const std::string& controller, const std::string& root) {
  const auto is_among = [&](const std::string& controllers) {
    return std::ranges::count(split(controllers, ','), controller) > 0;
  };
  std::string paths[2];
  std::ifstream memberships(root + "/proc/self/cgroup");
  for (std::string line; std::getline(memberships, line);) {
    const auto fields = split(line, ':');
    if (fields.size() < 3 || !(fields[1].empty() || is_among(fields[1]))) continue;
    paths[fields[1].empty() ? 1 : 0] = line.substr(fields[0].size() + fields[1].size() + 2);
  }
  std::vector<Group> groups;
  std::ifstream mounts(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    // The fourth field is the group at the mount point. The last three are type, source, options.
    const auto fields = split(line, ' ');
    if (fields.size() < 10) continue;
    const std::string& type = fields[fields.size() - 3];
    const bool unified = type == "cgroup2";
    if (!unified && (type != "cgroup" || !is_among(fields.back()))) continue;
    const std::string& path = paths[unified ? 1 : 0];
    const std::string top = fields[3] == "/" ? "" : fields[3];
    if (path.empty() || path.starts_with("/..") || !(path + '/').starts_with(top + '/')) continue;
    for (std::string below = path.substr(top.size());; below.erase(below.rfind('/'))) {
      groups.push_back({(root + fields[4]).append(below), unified});
      if (!below.starts_with('/')) break;
    }
  }
  return groups;
}

/// In CPUs, or 0 for no limit, which the files spell "max" or -1.
double quota_of(const std::string& folder, bool unified) {
  double quota = 0;
  double period = 0;
  if (unified) {
    std::ifstream(folder + "/cpu.max") >> quota >> period;
  } else {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : 0;
}

/// What follows `label` on the first line that starts with it, unless that is a word such as "max".
std::optional<double> number_in(const std::string& path, const std::string& label = "") {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (!line.starts_with(label)) continue;
    if (double number = 0; std::istringstream(line.substr(label.size())) >> number) return number;
    break;
  }
  return std::nullopt;
}

// macOS has no affinity: a process may use every CPU.
unsigned allowed_cpus() {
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

}  // namespace

std::optional<unsigned> permlm::detail::cpu_quota(const std::string& root) {
  std::optional<unsigned> least;
  for (const Group& group : groups_of("cpu", root)) {
    if (const double cpus = quota_of(group.folder, group.unified); cpus > 0) {
      const auto whole = static_cast<unsigned>(std::ceil(std::min(cpus, 1e6)));
      least = std::min(whole, least.value_or(whole));
    }
  }
  return least;
}

// What other processes hold is not taken off, since they may give it back.
std::optional<double> permlm::detail::memory_left(const std::string& root) {
  const auto bytes = [&](const char* file, const char* label) {
    return 1024 * number_in(root + file, label).value_or(0);
  };
  double limit = bytes("/proc/meminfo", "MemTotal:");
  if (limit == 0) return std::nullopt;
  for (const Group& group : groups_of("memory", root)) {
    const char* file = group.unified ? "/memory.max" : "/memory.limit_in_bytes";
    limit = std::min(limit, number_in(group.folder + file).value_or(limit));
  }
  double left =
      limit + bytes("/proc/meminfo", "SwapTotal:") - bytes("/proc/self/status", "RssAnon:");
  if (const auto space = number_in(root + "/proc/self/limits", "Max address space")) {
    left = std::min(left, *space - bytes("/proc/self/status", "VmSize:"));
  }
  return std::max(left, 0.0);
}

unsigned permlm::available_cpus() {
  const unsigned allowed = allowed_cpus();
#ifdef __linux__
  // Read once, since the files take longer than a small test.
  static const std::optional<unsigned> quota = detail::cpu_quota();
  return std::min(allowed, quota.value_or(allowed));
#else
  return allowed;
#endif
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
