// The draws of a test. Draw b depends on the seed and b alone, never on threads or instruction set.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "draws/enumeration.hpp"
#include "draws/layout.hpp"
#include "matrix.hpp"
#include "permlm/run.hpp"

namespace permlm::detail {

/// Which shuffles a test uses: a sample of them, or all if there are few.
class Shuffler {
 public:
  /// `shuffle` is not `automatic`.
  Shuffler(Index rows, Shuffle shuffle, const Exchange& exchange, std::uint64_t n_resamples,
           const Symmetry& symmetry, const Kernels& kernels);

  /// A sample of free permutations, however few there are.
  Shuffler(Index rows, std::uint64_t n_resamples, const Kernels& kernels);

  [[nodiscard]] Index rows() const { return std::ssize(moves_.front().layout.rows); }
  [[nodiscard]] Shuffle shuffle() const { return draws_.shuffle; }
  [[nodiscard]] bool exact() const { return draws_.exact; }
  [[nodiscard]] const Draws& draws() const { return draws_; }
  [[nodiscard]] const Kernels& kernels() const { return *kernels_; }

  void describe(Grouping grouping) { draws_.grouping = grouping; }

  /// A sample counts the observed arrangement as one more draw, so its p-value is never 0.
  [[nodiscard]] double pvalue(std::uint64_t extreme) const {
    const double observed = exact() ? 0 : 1;
    return (static_cast<double>(extreme) + observed) /
           (static_cast<double>(draws_.count) + observed);
  }

  /// Draw after draw, what `Shuffled::sources` gives.
  [[nodiscard]] std::vector<std::int64_t> arrangements(Range range, std::uint64_t seed) const;

 private:
  friend class Shuffled;

  /// A draw makes one move for each level of the tree that has any.
  struct Move {
    Layout layout;
    bool permute = true;
    bool flip = false;
    bool in_order = true;  ///< The layout lists the rows as they come.
    std::uint64_t salt = 0;
    std::optional<Enumeration> enumeration = {};
    std::uint64_t period = 1;  ///< Of enumerated draws: for how many this move stays the same.
  };

  const Kernels* kernels_;
  std::vector<Move> moves_;
  Draws draws_;
};

/// One vector under a shuffler's draws. Each thread needs its own copy.
class Shuffled {
 public:
  Shuffled(const Shuffler& shuffler, const VectorIn& values, std::uint64_t seed);

  /// The shuffler's draws themselves: each row's source, counted from 1, negative if it is flipped.
  static Shuffled sources(const Shuffler& shuffler, std::uint64_t seed);

  /// `lanes` draws from this one on. The caller may overwrite the tile.
  Tile& operator()(std::uint64_t first_draw);

 private:
  /// One move: of the values if it is the first, and else of the rows' numbers.
  struct Step {
    const Shuffler::Move* move;
    Vector values;   ///< In the layout's order.
    Vector numbers;  ///< Of the units, if those are shuffled in place of the values.
    Tile tile = {};
    Tile units = {};

    void move_units();
  };

  Tile& take(Step& step, std::uint64_t first_draw);

  const Kernels* kernels_;
  std::uint64_t seed_;
  std::vector<Step> steps_;
  Indices scratch_;
};

}  // namespace permlm::detail
