// The cross products of columns whitened for AR(1) errors, at any rho without a pass over the rows.
//
// A row k periods after the one before is whitened to a multiple of
//   (its difference from that row) + (1 - rho^k) (that row),
// so three matrices for each distinct k serve every rho. Differences keep rho near 1 accurate.
#pragma once

#include <cstdint>
#include <vector>

#include "estimation/products.hpp"

namespace permlm::detail {

/// 1 - rho^step from 1 - rho, in a form that keeps its digits near 0. Step 0 is endless.
Lanes complement_of_power(Lanes complement, std::int64_t step);

/// For columns that all lanes share.
class Ar1Products final : public Products {
 public:
  /// Cochrane-Orcutt leaves out the `first_rows` of series.
  explicit Ar1Products(const ProductProblem& problem, bool first_rows = true);

  [[nodiscard]] std::unique_ptr<Products> clone() const override {
    return std::make_unique<Ar1Products>(*this);
  }
  Lanes evaluate(const Tile& points, const TileIn& responses, Tile& packed) override;
  void differentiate(const Tile& points, const TileIn& responses, const Tile& weights,
                     Tile& gradient) override;

  /// As `evaluate`, at each lane's 1 - rho.
  Lanes at(const Lanes& complement, Tile& packed) const;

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

  void sum_up(const Matrix& columns);
  void accumulate(Group& group, Matrix& chunk, Index used) const;

  const Kernels* kernels_;
  Index columns_;
  std::vector<Group> groups_;
};

}  // namespace permlm::detail
