// The rows that a likelihood is taken over, once fixed effects have been absorbed.
#pragma once

#include <cmath>
#include <numeric>
#include <optional>

#include "covariance/timeline.hpp"
#include "estimation/products.hpp"
#include "projection/absorption.hpp"

namespace permlm::detail {

/// Series of one covariance can be rotated among themselves. Period effects lie wholly in their
/// mean, so the contrasts between the series are one series fewer that is free of them.
class Reduction {
 public:
  Reduction(const Timeline& whole, const std::vector<AbsorbedFactor>& factors) : whole_(whole) {
    for (const AbsorbedFactor& factor : factors) {
      if (factor.spreads)
        periods_ = {factor.labels, std::ssize(factor.columns), factors.size() > 1};
      if (!factor.by_period) {
        absorbs_levels_ = true;
        continue;
      }
      length_ = whole.rows() / whole.series();
      Indices later(whole.rows() - length_);
      std::iota(later.begin(), later.end(), length_);
      fewer_ = whole.part(later);
    }
  }

  [[nodiscard]] bool absorbs_levels() const { return absorbs_levels_; }

  [[nodiscard]] const PeriodEffects* periods() const { return periods_ ? &*periods_ : nullptr; }
  [[nodiscard]] bool contrasts_series() const { return length_ > 0; }
  [[nodiscard]] const Timeline& timeline() const { return length_ > 0 ? fewer_ : whole_; }

  [[nodiscard]] Matrix of_columns(Matrix columns) const {
    if (length_ == 0) return columns;
    Matrix result(fewer_.rows(), columns.cols());
    contrast(columns.transpose().array(), result.transpose().array());
    return result;
  }

  /// The tile itself, or `spare`.
  Tile& of_tile(Tile& tile, Tile& spare) const {
    if (length_ == 0) return tile;
    spare.resize(lanes, fewer_.rows());
    contrast(tile, spare);
    return spare;
  }

 private:
  /// The reflection that turns the mean into the first series, which is left out.
  template <class From, class To>
  void contrast(const From& from, To&& to) const {
    const Index series = from.cols() / length_;
    const double root = std::sqrt(static_cast<double>(series));
    auto shift = to.leftCols(length_);
    shift = from.leftCols(length_) * (1 + root);
    for (Index s = 1; s < series; ++s) shift += from.middleCols(s * length_, length_);
    shift *= 1 / (root * (root + 1));
    for (Index s = series - 1; s > 0; --s) {
      to.middleCols((s - 1) * length_, length_) = from.middleCols(s * length_, length_) - shift;
    }
  }

  const Timeline& whole_;
  Timeline fewer_;
  std::optional<PeriodEffects> periods_;
  Index length_ = 0;  ///< Of a series, if period effects are absorbed.
  bool absorbs_levels_ = false;
};

}  // namespace permlm::detail
