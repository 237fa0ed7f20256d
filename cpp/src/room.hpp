// The memory that an analysis is sure to need.
#pragma once

#include "permlm/design.hpp"
#include "permlm/memory.hpp"

namespace permlm::detail {

/// Throws unless there is room for so many copies of the columns, and for so many more vectors.
inline void require_room(MatrixView columns, double copies, double vectors) {
  require_memory(sizeof(double) * static_cast<double>(columns.rows) *
                 (copies * static_cast<double>(columns.columns) + vectors));
}

}  // namespace permlm::detail
