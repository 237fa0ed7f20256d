// Random permutations and signs, one draw to a lane.
#pragma once

#include "kernels/random.hpp"

namespace permlm::detail::PERMLM_ISA {

/// Rows are taken in groups: random numbers first, so that the moves' addresses are known early.
inline constexpr Index group_rows = 32;

/// Past so many rows, a partner is likely to be in main memory.
inline constexpr Index cached_rows = 65536;

/// For each row of a group and each lane, the offset in the tile of the entry to exchange with.
using Partners = std::uint32_t[group_rows][lanes];

/// Returns false if a word may have been biased, which has a chance of under rows / 2^32 each.
inline bool pick_quickly(Streams& shared, const std::uint32_t* starts, Index first, Index count,
                         Index first_lane, Partners& partners) {
  Streams streams = shared;
  Words lane_numbers{};
  for (Index lane = 0; lane < word_width; ++lane) lane_numbers[lane] = first_lane + lane;

  Words least_remainder = ~Words{};
  Words filled = Words{} + static_cast<std::uint32_t>(first);
#pragma GCC unroll 2
  for (Index i = 0; i < count; ++i) {
    const Words start = Words{} + starts[first + i];
    filled += 1;
    const Words bound = filled - start;
    const Words words = streams.next();
    const Words remainder = words * bound;
    least_remainder = remainder < least_remainder ? remainder : least_remainder;
    const Words offsets =
        (multiply_high(words, bound) + start) * std::uint32_t{lanes} + lane_numbers;
    __builtin_memcpy(&partners[i][first_lane], &offsets, sizeof offsets);
  }

  const auto doubtful = least_remainder < filled;
  std::uint64_t pairs[word_width / 2];
  __builtin_memcpy(pairs, &doubtful, sizeof pairs);
  std::uint64_t any = 0;
  for (const std::uint64_t pair : pairs) any |= pair;
  if (any == 0) shared = streams;
  return any == 0;
}

[[gnu::noinline]] inline void pick_carefully(Streams& streams, const std::uint32_t* starts,
                                             Index first, Index count, Index first_lane,
                                             Partners& partners) {
  for (Index i = 0; i < count; ++i) {
    const std::uint32_t start = starts[first + i];
    const Words words = streams.next();
    for (Index lane = 0; lane < word_width; ++lane) {
      const Index row = start + unbiased_below(first + i + 1 - start, words[lane], streams, lane);
      partners[i][first_lane + lane] = row * lanes + first_lane + lane;
    }
  }
}

/// The inside-out Fisher-Yates shuffle: each new value takes a random place among those filled so
/// far, whose tenant moves to the end. So the tile needs no resetting between draws.
inline void permute(const ShuffleTask& task, Streams* streams, double* tile) {
  alignas(64) Partners partners;
  const double* values = task.values;
  for (Index first = 0; first < task.rows; first += group_rows) {
    const Index count = task.rows - first < group_rows ? task.rows - first : group_rows;
    for (Index part = 0; part < word_parts; ++part) {
      const Index lane = part * word_width;
      if (!pick_quickly(streams[part], task.stratum_starts, first, count, lane, partners)) {
        pick_carefully(streams[part], task.stratum_starts, first, count, lane, partners);
      }
    }
    for (Index i = 0; first >= cached_rows && i < count; ++i) {
      for (const std::uint32_t offset : partners[i]) __builtin_prefetch(tile + offset, 1);
    }
    for (Index i = 0; i < count; ++i) {
      // As an integer the value goes through the general registers, which store faster.
      std::uint64_t value = 0;
      __builtin_memcpy(&value, values + first + i, sizeof value);
      std::size_t offsets[lanes];
#pragma GCC unroll 8
      for (Index lane = 0; lane < lanes; ++lane) offsets[lane] = partners[i][lane];
      // A wider register would be filled by one long chain of masked loads.
      constexpr Index size = width < 4 ? width : 4;
      using Piece = double __attribute__((vector_size(size * sizeof(double))));
#pragma GCC unroll 4
      for (Index lane = 0; lane < lanes; lane += size) {
        Piece piece{};
#pragma GCC unroll 4
        for (Index j = 0; j < size; ++j) piece[j] = tile[offsets[lane + j]];
        __builtin_memcpy(tile + (first + i) * lanes + lane, &piece, sizeof piece);
      }
#pragma GCC unroll 8
      for (const std::size_t offset : offsets)
        __builtin_memcpy(tile + offset, &value, sizeof value);
    }
  }
}

/// Each word gives the signs of 32 rows, lowest bit first.
inline void flip(Index rows, Streams* streams, Pack* tile) {
  for (Index first = 0; first < rows; first += 32) {
    Words words[word_parts];
    for (Index part = 0; part < word_parts; ++part) words[part] = streams[part].next();
    std::uint64_t widened[lanes];
    for (Index lane = 0; lane < lanes; ++lane)
      widened[lane] = words[lane / word_width][lane % word_width];
    NativeBits bits[parts];
    __builtin_memcpy(bits, widened, sizeof bits);
    const Index end = rows - first < 32 ? rows : first + 32;
    for (Index row = first; row < end; ++row) {
      for (Index i = 0; i < parts; ++i) {
        tile[row].part[i] = (Native)((NativeBits)tile[row].part[i] ^ (bits[i] << 63));
        bits[i] >>= 1;
      }
    }
  }
}

inline void shuffle(const ShuffleTask& task, double* tile) {
  Streams streams[word_parts];
  for (Index part = 0; part < word_parts; ++part) {
    streams[part] = Streams(task.seed, task.first_draw + part * word_width);
  }
  if (task.stratum_starts != nullptr) {
    permute(task, streams, tile);
  } else {
    for (Index row = 0; row < task.rows; ++row) packs(tile)[row] = task.values[row];
  }
  if (task.flip) flip(task.rows, streams, packs(tile));
}

}  // namespace permlm::detail::PERMLM_ISA
