// Least squares on the indicators of factors, in time linear in the rows.
//
// The indicators of the first factor are orthogonal, or meet only their neighbours, so they are
// eliminated cheaply. Those of the others, less their first levels, leave a small dense system.
// Each has a *slot*.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "matrix.hpp"

namespace permlm::detail {

class Effects {
 public:
  /// A level's indicator holds the scales of its rows.
  struct Factor {
    Indices labels;
    Index levels;
    Vector scales;

    /// Empty unless whitening has spread the indicators. Then each row also has entries in those of
    /// the rows before it, the nearest first.
    Indices starts = {};
    std::vector<double> earlier = {};
  };
  /// Slots with their weights.
  using Combination = std::vector<std::pair<Index, double>>;

  explicit Effects(std::vector<Factor> factors);

  /// Whether the indicators are aliased, in which case nothing else may be asked.
  [[nodiscard]] bool singular() const { return singular_; }
  [[nodiscard]] Index rank() const { return starts_.back(); }
  [[nodiscard]] const std::vector<Factor>& factors() const { return factors_; }

  /// `rank()` for a level that has no slot; its coefficient is 0.
  [[nodiscard]] Index slot(std::size_t factor, Index level) const {
    return factor == 0 ? level : level == 0 ? rank() : starts_[factor] + level - 1;
  }

  /// Calls `visit(slot, value)` for a row's entries in the indicators of one factor, or of all.
  template <class Visit>
  void each_entry(std::size_t f, Index row, const Visit& visit) const {
    const Factor& factor = factors_[f];
    visit(slot(f, factor.labels[row]), factor.scales[row]);
    if (factor.starts.empty()) return;
    for (Index k = factor.starts[row], other = row - 1; k < factor.starts[row + 1]; ++k, --other)
      visit(slot(f, factor.labels[other]), factor.earlier[k]);
  }
  template <class Visit>
  void each_entry(Index row, const Visit& visit) const {
    for (std::size_t f = 0; f < factors_.size(); ++f) each_entry(f, row, visit);
  }

  /// Leaves the residuals, and returns the `rank() + 1` coefficients.
  Vector remove(Eigen::Ref<Vector> vector) const;
  void remove(Tile& tile, Tile& scratch) const;

  /// The sum of squares of the fitted values.
  Lanes explained(const Tile& tile, Tile& scratch) const;

  /// From the products with the indicators to the coefficients.
  void solve(Tile& sums) const;

  /// Of a combination of the coefficients, at unit error variance.
  [[nodiscard]] double variance(const Combination& combination) const;

  /// The diagonal of the hat matrix.
  [[nodiscard]] Vector leverages() const;

  /// Of the indicators' cross products.
  [[nodiscard]] double log_determinant() const;

  /// An entry of the hat matrix: exact if the factors are crossed evenly, and close otherwise.
  [[nodiscard]] double hat(Index row, Index other) const;

 private:
  template <class Rows, class Sums>
  void sum_up(const Rows& rows, Sums& sums) const;
  template <class Sums>
  void forward(Sums& sums) const;
  template <class Sums>
  void backward(Sums& sums) const;
  template <class Rows, class Sums>
  void subtract_fit(Rows& rows, Sums& sums) const;
  template <class Others>
  double first_variance(const Combination& combination, const Others& others) const;
  void solve_others(Eigen::Ref<Vector> weights) const;
  void eliminate_first();
  void factorise_others();

  std::vector<Factor> factors_;
  Indices starts_;             ///< Of each factor's slots, and their end.
  std::vector<Vector> sizes_;  ///< Each level's sum of squared scales.
  double total_size_ = 0;

  /// For each level of the first factor, once the earlier ones are out of it: its sum of squares,
  /// and the coefficients on it of the later slots' indicators.
  Vector pivots_;
  std::vector<Combination> links_;
  Matrix root_;  ///< The transposed Cholesky factor of what is left of the other factors.
  bool singular_ = false;
};

using EffectsPointer = std::shared_ptr<const Effects>;

}  // namespace permlm::detail
