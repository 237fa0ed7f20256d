// What a shuffle may exchange. A *unit* is a row or a whole block; units move within a *stratum*.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/kernels.hpp"

namespace permlm::detail {

struct Layout {
  /// Without blocks all rows form one stratum. With them each block is a stratum of rows or, if
  /// `whole`, a unit in the stratum of the blocks of its size.
  Layout(Index row_count, std::span<const std::int64_t> blocks, bool whole);

  [[nodiscard]] Index units() const { return std::ssize(stratum_starts); }
  [[nodiscard]] std::span<const Index> rows_of(Index unit) const {
    return std::span(rows).subspan(unit_starts[unit], unit_starts[unit + 1] - unit_starts[unit]);
  }

  std::vector<Index> rows;                    ///< Unit after unit, stratum after stratum.
  std::vector<Index> unit_starts;             ///< Places in `rows`, with its size at the end.
  std::vector<std::uint32_t> stratum_starts;  ///< For each unit, its stratum's first unit.
};

}  // namespace permlm::detail
