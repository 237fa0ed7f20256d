// The two checks behind `doubts`.
#pragma once

#include "permlm/doubts.hpp"
#include "projection/regression.hpp"

namespace permlm::detail {

/// At most one warning.
Warnings remaining_correlation(const Regression& regression, const VectorIn& response,
                               const Covariance& covariance, std::size_t period,
                               const Checkpoint& checkpoint);

/// For a regression that drops no rows.
Warnings panel_warnings(const Regression& regression, const VectorIn& response,
                        const Family& family, const DoubtOptions& options,
                        const Checkpoint& checkpoint);

}  // namespace permlm::detail
