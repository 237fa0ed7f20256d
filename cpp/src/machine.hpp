// What this machine offers. All that depends on the operating system or the CPU is here.
#pragma once

#include <optional>
#include <string>

namespace permlm::detail {

enum class Vectors { baseline, avx2, avx512 };

/// The widest that the CPU has, and whose registers the operating system saves.
Vectors widest_vectors();

/// The CPUs' worth of time that Linux's control groups allow this process, rounded up, if they set
/// a limit. `root` is put before every path that is read.
std::optional<unsigned> cpu_quota(const std::string& root = "");

/// The most bytes that this process could still get, if the system tells: within its address space,
/// its control groups' limit, and the machine's memory and swap.
std::optional<double> memory_left(const std::string& root = "");

}  // namespace permlm::detail
