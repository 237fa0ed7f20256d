// Blocks against the design: how their rows are matched, and where shuffling them is no test.
#pragma once

#include "draws/shuffler.hpp"
#include "permlm/diagnostic.hpp"
#include "projection/contrast.hpp"

namespace permlm::detail {

/// The depth of the innermost groups that move as wholes, or 0 if it is the rows that move.
std::size_t whole_depth(const Exchange& exchange);

/// Blocks that move as wholes exchange their rows place by place. For rows in no time order, this
/// takes the places from nuisance columns that every block has alike, or else gives a warning.
Warnings match_rows(const ColumnForm& form, Exchange& exchange);

Warnings block_warnings(const ColumnForm& form, const Exchange& exchange, const Shuffler& shuffler);

}  // namespace permlm::detail
