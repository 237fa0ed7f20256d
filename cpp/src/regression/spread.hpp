// The covariance of the errors, estimated from least-squares residuals with no search.
#pragma once

#include "covariance/lattice.hpp"
#include "permlm/covariance.hpp"

namespace permlm::detail {

/// An autoregression by Burg's method, on the rows as if they had no gaps. Where the family calls
/// for them it has a seasonal factor, a variance for each group or panel, a correlation between
/// the panels' innovations, and a random level. Each lane has an estimate of its own, and each
/// thread needs its own copy. All values are weighted.
class Spread {
 public:
  Spread(const Family& family, const Timeline& timeline, Index residual_df, const Kernels& kernels);

  /// Overwrites the residuals.
  void estimate(Tile& residuals);

  /// Of the scores: one for each row, then for each period, and then for each series.
  [[nodiscard]] Index size() const { return rows_ + period_count_ + level_count_; }

  /// Turns a tile that starts with the weights of an estimate into its scores. The products of two
  /// estimates' scores sum to their covariance.
  void to_scores(Eigen::Ref<Tile> tile) const;

  /// The product with the factor of the serial part, and with its transpose, for a tile of the
  /// first series or of more.
  void recolour(Eigen::Ref<Tile> tile) const;
  void recolour_transposed(Eigen::Ref<Tile> tile) const;

  /// Whether that part gives every row the same variance.
  [[nodiscard]] bool is_stationary() const { return a_season_ago_.empty(); }

  /// Of what a row's innovation does not share with those of other panels.
  [[nodiscard]] Lanes own_sd(Index row) const {
    return sds_.col(groups_.empty() ? 0 : groups_[row]) * (1 - correlation_).sqrt();
  }

  /// Each row's, if the panels may share their shocks. A period's score is the sum of its rows'
  /// times `shared_factor`.
  [[nodiscard]] const Indices& periods() const { return periods_; }
  [[nodiscard]] Lanes shared_factor() const { return (correlation_ / (1 - correlation_)).sqrt(); }

 private:
  void take_out_levels(Eigen::Ref<Tile> rows, Eigen::Ref<Tile> sums) const;
  void take_out_season(Tile& innovations);
  void find_correlation(const Tile& innovations);

  const Kernels* kernels_;
  Index rows_, period_count_ = 0, level_count_ = 0;
  double inflation_;  ///< Of a mean square, for the degrees of freedom that the fit took.
  Lattice lattice_;
  Indices a_season_ago_;  ///< Each row's partner, or -1.
  Indices groups_, periods_, series_;
  Vector group_sizes_, ones_, series_sizes_;

  Lanes seasonal_ = Lanes::Zero(), correlation_ = Lanes::Zero(), level_sd_ = Lanes::Zero();
  Tile sds_, sums_;
};

}  // namespace permlm::detail
