// Many t statistics of one model from one shuffle: its rows are drawn once, not once for each test.
//
// A statistic needs the products of a shuffled vector with the whole basis. Two things save most of
// those. If the directions are dependent, as differences are, the products of a few are combined.
// If not, one product with the test's own direction bounds the statistic so closely that few draws
// are left in doubt.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "draws/trial.hpp"
#include "inference/whole_model.hpp"
#include "projection/factorisation.hpp"
#include "schemes/projector.hpp"

namespace permlm::detail {

/// The rows that `lanes` draws take, counted from 1. Each thread needs its own.
class Sources {
 public:
  Sources(const Shuffler& shuffler, std::uint64_t seed);

  void move_to(std::uint64_t first_draw);

  /// A tile. Signs are drawn after the permutation, so a test that flips none only ignores them.
  [[nodiscard]] const std::int32_t* of(Shuffle shuffle) const {
    return (shuffle == Shuffle::permute && !plain_.empty() ? plain_ : drawn_).data();
  }

 private:
  const Shuffler& shuffler_;
  Shuffled shuffled_;
  std::vector<std::int32_t> drawn_, plain_;
};

class SharedShuffle {
 public:
  /// Borrows the shuffler. With `reduced` each test shuffles the residuals of its own null model,
  /// and otherwise those of the whole one.
  SharedShuffle(const WholeModel& model, const std::vector<Restriction>& tests, bool reduced,
                const Shuffler& shuffler);

  [[nodiscard]] const Shuffler& shuffler() const { return shuffler_; }

  /// With no `start`.
  [[nodiscard]] const Trial& trial(Index test) const { return tests_[test].trial; }

  /// Whether bounds are to be had, and are much cheaper than the statistics.
  [[nodiscard]] bool has_bounds() const { return !groups_.empty(); }

  /// The statistics of `lanes` draws at a time. Each thread needs its own.
  class Batch {
   public:
    /// Borrows both. The sources have signs if the tests need them.
    Batch(const SharedShuffle& shared, const Sources& sources);

    /// For when the sources have moved on.
    void forget();
    [[nodiscard]] Lanes statistics(Index test, const Checkpoint& checkpoint);

    /// They lie between these two, of which either may be the greater.
    [[nodiscard]] std::pair<Lanes, Lanes> bounds(Index test, const Checkpoint& checkpoint);

   private:
    /// Of one of the `vectors_` with the basis.
    const double* products_of(Index vector, const Checkpoint& checkpoint);

    const SharedShuffle& shared_;
    const Kernels& kernels_;
    const std::int32_t* sources_;
    Tile taken_, sums_, products_;
    std::vector<char> multiplied_;  ///< For each vector, in these draws.

    Index group_ = -1;  ///< Whose `effects_` these are.
    Tile effects_;
    Lanes fitted_length_;  ///< Of the whole model's shuffled residuals, in the span of the basis.
  };

 private:
  struct Test {
    Trial trial;
    Vector direction;

    /// It shuffles a unit vector: these multiples of the residuals and of its direction.
    double of_residuals, of_direction;

    /// Which is also this combination of the `vectors_`.
    Indices vectors = {};
    std::vector<double> weights = {};
  };

  /// Eight tests, one to a lane, as a `GatherTask` has them.
  struct Group {
    Tile vectors, directions;
  };

  void combine_directions(const Factorisation& factors, const Matrix& directions);
  void keep_apart(const Vector& residuals);
  Index add_vector(const Vector& values);
  [[nodiscard]] Vector in_rows(const Vector& direction) const;

  const Shuffler& shuffler_;
  Projection projection_;
  std::vector<Test> tests_;

  /// The first is the whole model's residuals. Entry `origin_ + s` is for the source s, with its
  /// sign.
  Index origin_;
  std::vector<Vector> vectors_;
  std::vector<Group> groups_;
};

}  // namespace permlm::detail
