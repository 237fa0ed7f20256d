// Draws for panels whose series may differ in variance, and may share their shocks.
#pragma once

#include "covariance/timeline.hpp"
#include "matrix.hpp"
#include "permlm/exchange.hpp"
#include "permlm/run.hpp"

namespace permlm::detail {

/// Innovations stay in their series. With `Grouping::panels_and_periods` they are first split into
/// the periods' means and the deviations from those. The means are one more series to shuffle, and
/// the shuffled deviations are centred again.
class PanelDraws {
 public:
  /// What is shuffled, and how it is put together again.
  struct Pieces {
    Vector values;
    Vector spreads = {};  ///< The standard deviation of each period's mean.
  };

  /// Innovations as they are, exchanged as the caller asks.
  PanelDraws(Index rows, Exchange exchange) : rows_(rows), exchange_(std::move(exchange)) {}

  /// `tested` is orthonormal, and orthogonal to the nuisance.
  PanelDraws(const Timeline& timeline, const MatrixIn& tested);

  [[nodiscard]] Grouping grouping() const { return grouping_; }
  [[nodiscard]] Index pieces() const { return rows_ + counts_.size(); }
  [[nodiscard]] const Exchange& exchange() const { return exchange_; }

  [[nodiscard]] Pieces split(const Vector& innovations) const;

  /// The tile of shuffled pieces itself, or `spare`.
  Tile& join(Tile& shuffled, const Vector& spreads, Tile& spare) const;

 private:
  [[nodiscard]] Grouping choose(const Timeline& timeline, const MatrixIn& tested) const;
  [[nodiscard]] Vector by_period(const VectorIn& values) const;
  [[nodiscard]] Vector by_series(const VectorIn& values) const;
  [[nodiscard]] Vector variances(const Vector& squares) const;

  Index rows_;
  Exchange exchange_;
  Grouping grouping_ = Grouping::as_asked;
  Indices series_, periods_;
  Vector counts_;  ///< Of each period's rows, if their means are split off.
};

}  // namespace permlm::detail
