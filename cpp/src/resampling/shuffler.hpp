// The draws of a test. Draw b depends on the seed and b alone, never on threads or instruction set.
#pragma once

#include <cstdint>
#include <optional>

#include "matrix.hpp"
#include "permlm/permutation.hpp"
#include "resampling/enumeration.hpp"
#include "resampling/layout.hpp"

namespace permlm::detail {

/// Which shuffles a test uses: a sample of them, or all if there are few.
class Shuffler {
 public:
  /// `shuffle` takes the place of that of `options`, and is not `automatic`.
  Shuffler(Index rows, Shuffle shuffle, const TestOptions& options, const Symmetry& symmetry,
           const Kernels& kernels);

  /// A sample of free permutations, however few there are.
  Shuffler(Index rows, std::uint64_t n_resamples, const Kernels& kernels);

  [[nodiscard]] Index rows() const { return std::ssize(layout_.rows); }
  [[nodiscard]] Shuffle shuffle() const { return shuffle_; }
  [[nodiscard]] bool exact() const { return enumeration_.has_value(); }
  [[nodiscard]] std::uint64_t draws() const { return draws_; }
  [[nodiscard]] const Kernels& kernels() const { return *kernels_; }

  /// A sample counts the observed arrangement as one more draw, so its p-value is never 0.
  [[nodiscard]] double pvalue(std::uint64_t extreme) const {
    const double observed = exact() ? 0 : 1;
    return (static_cast<double>(extreme) + observed) / (static_cast<double>(draws_) + observed);
  }

 private:
  friend class Shuffled;

  const Kernels* kernels_;
  Shuffle shuffle_;
  Layout layout_;
  std::optional<Enumeration> enumeration_;
  std::uint64_t draws_;
  bool in_order_ = true;  ///< The layout lists the rows as they come.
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
  void move_units();

  const Shuffler* shuffler_;
  std::uint64_t seed_;
  Vector values_;   ///< In the layout's order.
  Vector numbers_;  ///< Of the units, if those are shuffled in place of the values.
  Tile tile_, units_;
  Indices scratch_;
};

}  // namespace permlm::detail
