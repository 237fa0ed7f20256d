// The memory that an analysis is sure to need.
#pragma once

#include "permlm/design.hpp"
#include "permlm/memory.hpp"
#include "permlm/permutation.hpp"

namespace permlm::detail {

/// Throws unless there is room for so many copies of the columns, and for so many more vectors.
inline void require_room(MatrixView columns, double copies, double vectors) {
  require_memory(sizeof(double) * static_cast<double>(columns.rows) *
                 (copies * static_cast<double>(columns.columns) + vectors));
}

/// Those that a test makes: the factorisation and its basis, which the usual scheme copies again.
inline double copies_in_test(const Design& design, const TestOptions& options) {
  const bool usual =
      options.method == Method::freedman_lane && options.clusters.empty() && design.strata.empty();
  return usual ? 3 : 2;
}

}  // namespace permlm::detail
