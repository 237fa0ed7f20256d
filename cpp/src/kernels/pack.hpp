// One row of a tile, held in as many vector registers as the instruction set needs for it.
#pragma once

#ifdef __SSE2__
#include <immintrin.h>
#endif

#include "kernels/kernels.hpp"

namespace permlm::detail::PERMLM_ISA {

using Native = double __attribute__((vector_size(PERMLM_VECTOR_BYTES)));
using NativeBits = std::uint64_t __attribute__((vector_size(PERMLM_VECTOR_BYTES)));

inline constexpr Index width = PERMLM_VECTOR_BYTES / sizeof(double);
inline constexpr Index parts = lanes / width;

struct Pack {
  Native part[parts];

  Pack() = default;
  Pack(double value) {
    // Unlike adding zero, subtracting it changes no value, so this is a bare broadcast.
    for (Native& native : part) native = value - Native{};
  }
  // Left to itself GCC copies in 16-byte pieces, and a wide load of those stalls.
  Pack(const Pack& other) { *this = other; }
  Pack& operator=(const Pack& other) {  // NOLINT(bugprone-unhandled-self-assignment)
#pragma GCC unroll 4
    for (Index i = 0; i < parts; ++i) part[i] = other.part[i];
    return *this;
  }
  double operator[](Index lane) const { return reinterpret_cast<const double*>(part)[lane]; }
};

inline Pack* packs(double* tile) { return reinterpret_cast<Pack*>(tile); }
inline const Pack* packs(const double* tile) { return reinterpret_cast<const Pack*>(tile); }

/// Applies a function of registers to packs.
template <class Function, class... Packs>
[[gnu::always_inline]] inline Pack each(Function function, const Packs&... arguments) {
  Pack result;
#pragma GCC unroll 4
  for (Index i = 0; i < parts; ++i) result.part[i] = function(arguments.part[i]...);
  return result;
}

/// The pack whose lane l is `function(l)`.
template <class Function>
[[gnu::always_inline]] inline Pack gather(Function function) {
  Pack result;
#pragma GCC unroll 4
  for (Index i = 0; i < parts; ++i) {
    Native native{};
#pragma GCC unroll 8
    for (Index j = 0; j < width; ++j) native[j] = function(i * width + j);
    result.part[i] = native;
  }
  return result;
}

inline Pack operator+(const Pack& a, const Pack& b) {
  return each([](Native x, Native y) { return x + y; }, a, b);
}
inline Pack operator-(const Pack& a, const Pack& b) {
  return each([](Native x, Native y) { return x - y; }, a, b);
}
inline Pack operator*(const Pack& a, const Pack& b) {
  return each([](Native x, Native y) { return x * y; }, a, b);
}
inline Pack operator/(const Pack& a, const Pack& b) {
  return each([](Native x, Native y) { return x / y; }, a, b);
}
inline Pack& operator+=(Pack& a, const Pack& b) { return a = a + b; }
inline Pack& operator-=(Pack& a, const Pack& b) { return a = a - b; }

/// a < b ? then : otherwise, lane by lane.
inline Pack if_less(const Pack& a, const Pack& b, const Pack& then, const Pack& otherwise) {
  return each([](Native x, Native y, Native t, Native o) { return x < y ? t : o; }, a, b, then,
              otherwise);
}
inline Pack min(const Pack& a, const Pack& b) { return if_less(a, b, a, b); }
inline Pack max(const Pack& a, const Pack& b) { return if_less(b, a, a, b); }

/// The square root of a register of doubles or floats.
template <class Register>
inline Register root(Register x) {
  for (std::size_t j = 0; j < sizeof x / sizeof x[0]; ++j) {
    if constexpr (sizeof x[0] == sizeof(double)) {
      x[j] = __builtin_sqrt(x[j]);
    } else {
      x[j] = __builtin_sqrtf(x[j]);
    }
  }
  return x;
}
inline Pack sqrt(const Pack& a) {
  return each([](Native x) { return root(x); }, a);
}

inline double sum(const Pack& a) {
  Native total = a.part[0];
  for (Index i = 1; i < parts; ++i) total += a.part[i];
  double result = total[0];
  for (Index j = 1; j < width; ++j) result += total[j];
  return result;
}

/// Bit l is set if a < b in lane l.
inline unsigned less_mask(const Pack& a, const Pack& b) {
  unsigned mask = 0;
#pragma GCC unroll 4
  for (Index i = 0; i < parts; ++i) {
#if PERMLM_VECTOR_BYTES == 64 && defined(__AVX512F__)
    mask = _mm512_cmp_pd_mask(a.part[i], b.part[i], _CMP_LT_OQ);
#elif PERMLM_VECTOR_BYTES == 32 && defined(__AVX__)
    mask |= _mm256_movemask_pd((Native)(a.part[i] < b.part[i])) << i * width;
#elif PERMLM_VECTOR_BYTES == 16 && defined(__SSE2__)
    mask |= _mm_movemask_pd((Native)(a.part[i] < b.part[i])) << i * width;
#else
    for (Index lane = i * width; lane < (i + 1) * width; ++lane) {
      mask |= (a[lane] < b[lane] ? 1U : 0U) << lane;
    }
#endif
  }
  return mask;
}

/// A logarithm is dear, so factors are multiplied up until they might leave the range of doubles.
class LogProduct {
 public:
  void operator*=(const Pack& factor) {
    product_ = product_ * factor;
    if (++count_ % 4 > 0) return;
    const unsigned extreme = less_mask(1e150, product_) | less_mask(product_, 1e-150);
    for (Index lane = 0; extreme >> lane > 0; ++lane) {
      if ((extreme >> lane) % 2 == 0) continue;
      reinterpret_cast<double*>(&logarithm_)[lane] += __builtin_log(product_[lane]);
      reinterpret_cast<double*>(&product_)[lane] = 1;
    }
  }
  [[nodiscard]] Pack log() const {
    return logarithm_ + gather([&](Index lane) { return __builtin_log(product_[lane]); });
  }

 private:
  Pack product_ = 1.0;
  Pack logarithm_ = 0.0;
  Index count_ = 0;
};

template <Index Value>
struct Constant {
  static constexpr Index value = Value;
};

/// Calls `function` with `Constant<size>` if size is at most `Largest`, or else with `Constant<0>`,
/// so that short loops are unrolled and their values stay in registers.
template <Index Largest, class Function>
[[gnu::always_inline]] inline void with_constant(Index size, Function function) {
  if constexpr (Largest == 0) {
    function(Constant<0>{});
  } else if (size == Largest) {
    function(Constant<Largest>{});
  } else {
    with_constant<Largest - 1>(size, function);
  }
}

}  // namespace permlm::detail::PERMLM_ISA
