// The data that a model is fitted to.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "permlm/control.hpp"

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

/// The columns that belong together, such as those of a factor or an interaction.
struct Term {
  std::string name;
  std::vector<std::size_t> columns;
  std::vector<std::string> variables = {};  ///< What it is the product of; none for an intercept.
};

struct Variable {
  std::string name;
  std::vector<std::int64_t> levels = {};  ///< Of a factor: a label for each row.
  std::string origin = {};  ///< Where its columns vanish, in words, unless that is their average.
};

/// Regressors with their rows in time order, one series after another. No intercept is added.
struct Design {
  MatrixView regressors;
  Steps steps = {};
  std::span<const std::string> names = {};   ///< Of the columns, for messages.
  std::span<const Term> terms = {};          ///< For `Anova`, and with the next for Edgington's
  std::span<const Variable> variables = {};  ///< scheme and the warning about interactions.
};

/// A column that is a combination of the earlier `partners`; with none, a column of zeros.
struct Alias {
  std::size_t column = 0;
  std::vector<std::size_t> partners = {};
};

std::vector<Alias> aliased_columns(MatrixView regressors, const Progress& progress = {});

/// Throws the `Error` that a fit would if columns are aliased, for any but those `excused`.
void require_full_rank(const Design& design, std::span<const std::size_t> excused = {},
                       const Progress& progress = {});

}  // namespace permlm
