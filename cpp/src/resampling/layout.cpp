#include "resampling/layout.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "checks.hpp"

namespace permlm::detail {

Layout::Layout(Index row_count, std::span<const std::int64_t> blocks, bool whole)
    : rows(row_count) {
  require(row_count < Index{1} << 28, "permutation tests are limited to 2^28 rows");
  require(blocks.empty() || std::ssize(blocks) == row_count,
          "blocks must have one label for each row");
  require(!whole || !blocks.empty(), "shuffling whole blocks needs their labels; give blocks");
  std::iota(rows.begin(), rows.end(), 0);
  if (blocks.empty()) {
    unit_starts = rows;
    unit_starts.push_back(row_count);
    stratum_starts.resize(row_count);
    return;
  }

  // Blocks are known by their first row, so that renaming them changes no draw.
  struct Block {
    Index size = 0;
    Index first_row = 0;
  };
  std::map<std::int64_t, Block> found;
  for (Index row = row_count; row-- > 0;) {
    Block& block = found[blocks[row]];
    block = {.size = block.size + 1, .first_row = row};
  }
  std::vector<std::pair<Index, Index>> keys(row_count);  // The stratum, then the unit.
  for (const Index row : rows) {
    const Block& block = found[blocks[row]];
    keys[row] = whole ? std::pair(block.size, block.first_row) : std::pair(block.first_row, row);
  }
  std::ranges::stable_sort(rows, {}, [&](Index row) { return keys[row]; });

  for (Index place = 0; place < row_count; ++place) {
    if (place > 0 && keys[rows[place]] == keys[rows[place - 1]]) continue;
    const bool same_stratum = place > 0 && keys[rows[place]].first == keys[rows[place - 1]].first;
    stratum_starts.push_back(same_stratum ? stratum_starts.back()
                                          : static_cast<std::uint32_t>(units()));
    unit_starts.push_back(place);
  }
  unit_starts.push_back(row_count);
}

}  // namespace permlm::detail
