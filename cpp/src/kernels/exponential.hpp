// The exponential function, to within two units in the last place.
#pragma once

#include "kernels/pack.hpp"

namespace permlm::detail::PERMLM_ISA {

/// exp(x) is 2^k exp(r), where r = x - k log 2 is small enough for Taylor's series.
inline Native exponential(Native x) {
  // Adding this rounds to a whole number, and leaves it in the lowest bits.
  constexpr double rounder = 0x1.8p52;
  constexpr double log_two_head = 0x1.62e42feep-1;
  constexpr double log_two_tail = 0x1.a39ef35793c76p-33;
  const Native shifted = x * 0x1.71547652b82fep0 + rounder;
  const Native k = shifted - rounder;
  const Native r = (x - k * log_two_head) - k * log_two_tail;
  double coefficient = 1 / 6227020800.0;  // 13!
  Native series = Native{} + coefficient;
#pragma GCC unroll 11
  for (int power = 13; power > 2; --power) series = series * r + (coefficient *= power);
  return ((series * r + 1) * r + 1) * (Native)(((NativeBits)shifted + 1023) << 52);
}

inline void exponentials(double* tile, Index rows) {
  for (Index row = 0; row < rows; ++row) {
    Pack& value = packs(tile)[row];
    value = each([](Native x) { return exponential(x); }, min(700.0, max(-700.0, value)));
  }
}

}  // namespace permlm::detail::PERMLM_ISA
