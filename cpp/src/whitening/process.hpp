// ARMA coefficients and their partial autocorrelations.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "permlm/errors.hpp"

namespace permlm::detail {

inline constexpr std::size_t max_order = 60;

/// Whether every root of 1 - ar[0] z - ar[1] z^2 - ... lies outside the unit circle.
bool is_stationary(std::vector<double> ar);

/// Replaces partial autocorrelations by the coefficients of the autoregression that has them.
void partials_to_coefficients(std::span<double> values);

void check_process(const Arma& process);
void check_errors(const ErrorModel& errors);

/// The coefficients as the Kalman filter takes them: of one length, with `ma` starting at 1.
Arma state_space_form(const Arma& process);

}  // namespace permlm::detail
