// The random numbers of a draw: a stream of its own, which the seed and the draw's number fix.
#pragma once

#include "kernels/pack.hpp"

namespace permlm::detail::PERMLM_ISA {

using Words = std::uint32_t __attribute__((vector_size(PERMLM_VECTOR_BYTES > 16 ? 32 : 16)));

inline constexpr Index word_width = sizeof(Words) / sizeof(std::uint32_t);
inline constexpr Index word_parts = lanes / word_width;

/// Output number `position` of the SplitMix64 generator (Steele, Lea and Flood) started at `key`.
inline std::uint64_t hash(std::uint64_t key, std::uint64_t position) {
  std::uint64_t x = key + (position + 1) * 0x9e3779b97f4a7c15;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

/// Doty-Humphrey's SFC32 generator, one for each of `word_width` consecutive draws.
class Streams {
 public:
  Streams() = default;
  Streams(std::uint64_t seed, std::uint64_t first_draw) {
    // Two keys fill 128 bits of state, so that no two (seed, draw) pairs share a stream.
    const std::uint64_t keys[] = {hash(seed, 0), hash(seed, 1)};
#pragma GCC unroll 8
    for (Index lane = 0; lane < word_width; ++lane) {
      const std::uint64_t low = hash(keys[0], first_draw + lane);
      const std::uint64_t high = hash(keys[1], first_draw + lane);
      a_[lane] = static_cast<std::uint32_t>(low);
      b_[lane] = static_cast<std::uint32_t>(low >> 32);
      c_[lane] = static_cast<std::uint32_t>(high);
      counter_[lane] = static_cast<std::uint32_t>(high >> 32);
    }
  }

  Words next() {
    const Words result = a_ + b_ + counter_;
    counter_ += 1;
    a_ = b_ ^ (b_ >> 9);
    b_ = c_ + (c_ << 3);
    c_ = ((c_ << 21) | (c_ >> 11)) + result;
    return result;
  }

  /// A hash of one lane's state, to start a side stream that leaves this one in step.
  [[nodiscard]] std::uint64_t fingerprint(Index lane) const {
    const auto join = [](std::uint64_t high, std::uint64_t low) { return high << 32 | low; };
    return hash(hash(join(a_[lane], b_[lane]), 0), join(c_[lane], counter_[lane]));
  }

 private:
  Words a_{}, b_{}, c_{}, counter_{};
};

/// The high halves of the 64-bit products of the words with a factor that is the same
/// in every lane.
inline Words multiply_high(Words words, Words factor) {
#if PERMLM_VECTOR_BYTES > 16 && defined(__AVX2__)
  const auto factors = (__m256i)factor;
  const __m256i even = _mm256_mul_epu32((__m256i)words, factors);
  const __m256i odd = _mm256_mul_epu32(_mm256_srli_epi64((__m256i)words, 32), factors);
  return (Words)_mm256_blend_epi32(_mm256_srli_epi64(even, 32), odd, 0xaa);
#elif PERMLM_VECTOR_BYTES == 16 && defined(__SSE2__)
  const auto factors = (__m128i)factor;
  const auto even = (Words)_mm_srli_epi64(_mm_mul_epu32((__m128i)words, factors), 32);
  const auto odd = (Words)_mm_mul_epu32(_mm_srli_epi64((__m128i)words, 32), factors);
  return even | (odd & Words{0, ~0U, 0, ~0U});
#else
  for (Index lane = 0; lane < word_width; ++lane) {
    words[lane] = static_cast<std::uint32_t>(std::uint64_t{words[lane]} * factor[lane] >> 32);
  }
  return words;
#endif
}

/// Lemire's unbiased integer below `bound`, from a lane's word. The few words that would bias it
/// are replaced from the side stream.
inline std::uint32_t unbiased_below(std::uint32_t bound, std::uint32_t word, const Streams& streams,
                                    Index lane) {
  std::uint64_t product = std::uint64_t{word} * bound;
  const std::uint32_t surplus = (0U - bound) % bound;
  for (std::uint64_t attempt = 0; static_cast<std::uint32_t>(product) < surplus; ++attempt) {
    product = (hash(streams.fingerprint(lane), attempt) >> 32) * bound;
  }
  return static_cast<std::uint32_t>(product >> 32);
}

}  // namespace permlm::detail::PERMLM_ISA
