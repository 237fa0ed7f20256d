// The cross products of columns whitened for AR(1) errors, at any rho without a pass over the rows.
//
// A row k periods after the one before is whitened to a multiple of
//   (its difference from that row) + (1 - rho^k) (that row),
// so three matrices for each distinct k serve every rho. Differences keep rho near 1 accurate.
#pragma once

#include <cstdint>
#include <vector>

#include "matrix.hpp"

namespace permlm::detail {

class Ar1Products {
 public:
  /// `steps` has an entry for every row. Cochrane-Orcutt leaves out the `first_rows` of series.
  Ar1Products(Steps steps, bool first_rows, const Kernels& kernels);

  void update(const Matrix& columns);

  /// Fills `packed` for each lane's 1 - rho, and returns the log determinant of the covariance.
  Lanes evaluate(const Lanes& complement, Tile& packed) const;

  /// The slope of a combination of the columns on its own value one period before.
  [[nodiscard]] double lag_one_slope(const Vector& weights) const;

 private:
  struct Run {
    Index first, size;
  };
  struct Group {
    std::int64_t step;
    std::vector<Run> runs = {};
    double rows = 0;
    Matrix terms = {};  ///< Packed, a column for each power of 1 - rho^k.
  };

  void accumulate(Group& group, Index used, Index columns);

  const Kernels* kernels_;
  std::vector<Group> groups_;
  Matrix chunk_;  ///< Some rows' differences, then their predecessors.
  Tile sums_;
};

}  // namespace permlm::detail
