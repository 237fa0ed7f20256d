// Checks of the caller's input. Each throws std::invalid_argument that names the cause.
#pragma once

#include <cstddef>
#include <span>
#include <stdexcept>

#include "permlm/design.hpp"

namespace permlm::detail {

inline constexpr const char* no_residual_df =
    "the number of rows equals the rank of the design, which leaves no residual degrees of "
    "freedom; drop a term or add rows";
inline constexpr const char* no_variation =
    "the response is constant or the model is a perfect fit, which leaves no residual "
    "variation; check that the response varies and is not among the regressors";

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

/// The shape agrees with the storage, and every entry is finite.
void check_matrix(MatrixView matrix, const char* name);
void check_steps(Steps steps, std::size_t rows);
void check_design(const Design& design);
void check_response(std::span<const double> response, std::size_t rows);

}  // namespace permlm::detail
