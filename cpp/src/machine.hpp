// What this machine offers. All that depends on the operating system or the CPU is here.
#pragma once

namespace permlm::detail {

enum class Vectors { baseline, avx2, avx512 };

/// The widest that the CPU has, and whose registers the operating system saves.
Vectors widest_vectors();

}  // namespace permlm::detail
