// The statistics of principal components under shuffled columns.
#pragma once

#include <cstdint>

#include "draws/runner.hpp"
#include "draws/shuffler.hpp"
#include "matrix.hpp"

namespace permlm::detail {

class Components {
 public:
  /// The columns are borrowed. They must be centred, and scaled so that their squared lengths are
  /// of order 1. With `components` 0, every column is shuffled at once and the statistics are the
  /// eigenvalues. Otherwise one is shuffled at a time, and its statistic is the share of its
  /// variance that so many leading components account for.
  Components(const Matrix& data, Index components, std::uint64_t n_resamples,
             const Kernels& kernels);

  [[nodiscard]] Index statistics() const;

  /// These follow the statistics, and are counted but not kept: the eigenvalues' running totals, or
  /// for each column the leading eigenvalues when it is shuffled.
  [[nodiscard]] Index further() const;
  [[nodiscard]] const Shuffler& shuffler() const { return shuffler_; }
  [[nodiscard]] Vector observed(const Checkpoint& checkpoint) const;

  [[nodiscard]] Tally tally(const Shard& shard, Runner& runner) const;

  /// Each column has draws of its own.
  static std::uint64_t column_seed(std::uint64_t seed, Index column) {
    return seed + static_cast<std::uint64_t>(column + 1) * 0xd1b54a32d192ed03;
  }

 private:
  class Evaluator;

  const Matrix& data_;
  Index components_;
  Shuffler shuffler_;

  /// For one column at a time: a basis of the data, their coordinates in it, and those's products.
  Matrix basis_, coordinates_, scatter_;
};

}  // namespace permlm::detail
