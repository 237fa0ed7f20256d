// What a shuffle may exchange.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace permlm {

/// A tree whose leaves are the rows. Each level divides the groups of the one before it. Signs are
/// flipped for the largest units that may move.
struct Exchange {
  struct Level {
    std::vector<std::int64_t> labels;  ///< One for each row.
    bool moves = false;  ///< Groups change places, as wholes, with those of one shape and parent.
  };

  std::vector<Level> levels = {};
  bool rows_move = true;  ///< Within the innermost groups.

  /// Groups that move as wholes exchange their rows in the order of these, or else as they come.
  std::vector<double> places = {};

  static Exchange within(std::span<const std::int64_t> blocks) {
    return {.levels = {{{blocks.begin(), blocks.end()}, false}}};
  }
  static Exchange whole(std::span<const std::int64_t> blocks) {
    return {.levels = {{{blocks.begin(), blocks.end()}, true}}, .rows_move = false};
  }
};

}  // namespace permlm
