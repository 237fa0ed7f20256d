// How the effects of units and periods are eliminated from a panel with a banded precision.
//
// The missing periods get effects too. All these are the *pivots* of one sparse matrix, whose
// entries are sums of the precision's few values, and after them come the columns.
#pragma once

#include "covariance/band.hpp"
#include "estimation/products.hpp"

namespace permlm::detail {

class TwoWayPlan {
 public:
  TwoWayPlan(const ProductProblem& problem, Band precision);
  TwoWayPlan(const TwoWayPlan&) = delete;
  TwoWayPlan& operator=(const TwoWayPlan&) = delete;

  [[nodiscard]] FrontTask front() const { return {pivots, starts_.data(), slots_.data()}; }

  /// The same in stages, between which the work can be interrupted.
  [[nodiscard]] const std::vector<FrontTask>& stages() const { return stages_; }

  [[nodiscard]] BandTask product() const {
    return {columns.rows(), band.order, kinds_at(0), owners_.data(), scales_.data()};
  }

  /// A matrix is held as its packed front, and then its pivots' entries.
  [[nodiscard]] Index entries() const { return std::ssize(slots_); }
  [[nodiscard]] Index size() const { return packed_size(slots) + entries(); }

  /// Where a pivot's product with a column is.
  [[nodiscard]] Index at(Index pivot, Index column) const {
    return packed_size(slots) + starts_[pivot] + 1 + column;
  }

  Band band;
  Matrix columns;  ///< With a row for each place.
  Index pivots = 0;
  Index slots;  ///< Of the front. The columns hold the first.

  /// The precision's values are followed by some sums of them that many entries share.
  Index value_count;
  std::vector<Transfer> to_sums, transfers;  ///< From the values to those, and to the matrix.

 private:
  [[nodiscard]] const std::int32_t* kinds_at(Index place) const {
    return &band.kinds[(place + band.order) * (band.order + 1)];
  }

  /// Calls `visit(other, kind)` for each entry of the precision in a place's row.
  template <class Visit>
  void each_neighbour(Index place, const Visit& visit) const;

  void order_pivots(const ProductProblem& problem);
  void lay_out_pivots();
  void share_sums();
  void add_column_products();
  void divide_into_stages();

  std::vector<std::int32_t> owners_;
  Vector scales_;
  Indices starts_ = {0};
  std::vector<std::int32_t> slots_;
  std::vector<FrontTask> stages_;
};

}  // namespace permlm::detail
