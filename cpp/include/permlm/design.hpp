// The data that a model is fitted to.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace permlm {

/// A borrowed matrix, stored column after column.
struct MatrixView {
  std::span<const double> values;
  std::size_t rows = 0;
  std::size_t columns = 0;
};

/// For each row, the periods since the row before: 1 for neighbours, more across a gap, and 0 where
/// a new series (panel) starts, as at the first row. Empty stands for one series without gaps.
using Steps = std::span<const std::int64_t>;

/// Regressors with their rows in time order, one series after another. No intercept is added.
struct Design {
  MatrixView regressors;
  Steps steps = {};
};

}  // namespace permlm
