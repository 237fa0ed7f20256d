// One kind of move in a tree of exchanges. A *unit* is a row or a group; units move within a
// *stratum*.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/kernels.hpp"
#include "permlm/exchange.hpp"

namespace permlm::detail {

struct Layout {
  [[nodiscard]] Index units() const { return std::ssize(stratum_starts); }
  [[nodiscard]] std::span<const Index> rows_of(Index unit) const {
    return std::span(rows).subspan(unit_starts[unit], unit_starts[unit + 1] - unit_starts[unit]);
  }

  std::vector<Index> rows;                    ///< Unit after unit, stratum after stratum.
  std::vector<Index> unit_starts;             ///< Places in `rows`, with its size at the end.
  std::vector<std::uint32_t> stratum_starts;  ///< For each unit, its stratum's first unit.
};

void check_exchange(const Exchange& exchange, Index rows);

/// A layout for each level that moves, the outermost first.
std::vector<Layout> layouts_of(const Exchange& exchange, Index rows);

}  // namespace permlm::detail
