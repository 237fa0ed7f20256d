// All that a likelihood needs of a covariance: whitened cross products, and a log determinant.
#pragma once

#include <memory>

#include "covariance/family.hpp"
#include "estimation/table.hpp"

namespace permlm::detail {

/// Whether each series has a fixed level, which is eliminated; and if so, whether it counts among
/// the nuisance columns of a restricted likelihood. Products that are to be used for that report
/// them.
enum class Levels { none, projected, restricted, reported };

/// The effects of the periods in a panel whose series are not alike.
struct PeriodEffects {
  Indices labels;  ///< For each row, in the order of time.
  Index count;
  bool beside_levels;

  /// Beside the series' levels the first period has none.
  [[nodiscard]] Index first() const { return beside_levels ? 1 : 0; }
};

/// What the products are of. All of it outlives them.
struct ProductProblem {
  const Matrix& columns;
  bool own_response;  ///< A last column follows them that differs from lane to lane.
  const Timeline& timeline;
  const Kernels& kernels;
  bool careful = false;  ///< The series are so smooth that no digit can be spared for speed.
  Levels levels = Levels::none;

  /// If there are any, `levels` speaks of these too, or of these alone.
  const PeriodEffects* periods = nullptr;

  [[nodiscard]] Index count() const { return columns.cols() + (own_response ? 1 : 0); }

  /// The number of fixed effects.
  [[nodiscard]] Index eliminated() const {
    if (levels == Levels::none) return 0;
    if (periods == nullptr) return timeline.series();
    return periods->count + (periods->beside_levels ? timeline.series() - 1 : 0);
  }
};

/// Each lane has a point of its own. Each thread needs its own clone.
class Products {
 public:
  virtual ~Products() = default;
  [[nodiscard]] virtual std::unique_ptr<Products> clone() const = 0;

  /// All that is needed of each lane's response: by default the series itself.
  virtual void summarise(const Tile& series, Tile& responses) { responses = series; }

  /// Fills `packed` with the cross products, and returns the log determinant of the covariance.
  virtual Lanes evaluate(const Tile& points, const TileIn& responses, Tile& packed) = 0;

  /// After `evaluate` with the same arguments: the gradient of the log determinant plus the sum of
  /// all cross products times the packed symmetric `weights`.
  virtual void differentiate(const Tile& points, const TileIn& responses, const Tile& weights,
                             Tile& gradient) = 0;

  /// If levels are reported, `evaluate` leaves here for each series the products of its ones with
  /// themselves and with each column; and `differentiate` takes their weights from here.
  virtual Tile* levels() { return nullptr; }

  /// Null unless that is much faster than `evaluate`. The grid has a column for each point.
  [[nodiscard]] virtual std::unique_ptr<GridTable> tabulate(const Matrix& /*grid*/,
                                                            Index /*nuisance*/) const {
    return nullptr;
  }
};

/// The sum of all entries of the product of two packed symmetric matrices, entry by entry.
Lanes weighted_sum(const Tile& weights, const Tile& packed, Index size);

/// The family's own, or else ones that whiten the columns at each point.
std::unique_ptr<Products> make_products(const CovarianceFamily& family,
                                        const ProductProblem& problem);

}  // namespace permlm::detail
