// The orders of a seasonal ARMA process, and its polynomials multiplied out.
#pragma once

#include <array>
#include <span>

#include "matrix.hpp"
#include "permlm/errors.hpp"

namespace permlm::detail {

/// Parameters, and coordinates of a search, go in the order of the four factors.
struct ArmaOrders {
  enum Factor : std::size_t { ar, ma, seasonal_ar, seasonal_ma, factors };

  std::array<Index, factors> sizes = {};
  Index period = 0;

  static bool is_ma(std::size_t factor) { return factor % 2 == 1; }
  [[nodiscard]] Index start(std::size_t factor) const {
    return factor == 0 ? 0 : start(factor - 1) + sizes[factor - 1];
  }
  [[nodiscard]] Index size() const { return start(factors); }
  [[nodiscard]] Index degree(Factor plain) const {
    return sizes[plain] + period * sizes[plain + 2];
  }
  [[nodiscard]] bool is_ar1() const { return sizes[ar] == 1 && size() == 1; }

  /// One factor's coefficients, with the signs of an autoregression.
  [[nodiscard]] std::vector<double> as_ar(std::span<const double> parameters,
                                          std::size_t factor) const;
  [[nodiscard]] Arma multiplied(std::span<const double> parameters) const;
};

/// From those of the family, which are checked.
ArmaOrders arma_orders(std::span<const std::size_t> orders);

/// The polynomials 1 - phi z - ... and 1 + theta z + ... at each lane's point, whose coordinates
/// are partial autocorrelations: of the MA factors as they are, and of the AR ones through atanh.
class Polynomials {
 public:
  explicit Polynomials(const ArmaOrders& orders);

  void set(const Tile& points);

  /// Turns the derivatives by the entries of `ar` and `ma` into those by the coordinates.
  void pull_back(const Tile& by_ar, const Tile& by_ma, Tile& gradient);

  /// Of lane 0.
  [[nodiscard]] std::vector<double> parameters() const;

  Tile ar, ma;

 private:
  /// A factor's polynomial after m steps of Levinson's recursion.
  [[nodiscard]] auto stage(std::size_t factor, Index m) const {
    return stages_[factor].middleCols(packed_size(m), m + 1);
  }

  ArmaOrders orders_;
  const Kernels* kernels_;
  std::array<Tile, ArmaOrders::factors> stages_;
  Tile growths_, slopes_;
};

}  // namespace permlm::detail
