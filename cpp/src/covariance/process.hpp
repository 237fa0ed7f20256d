// ARMA coefficients and their partial autocorrelations.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "permlm/covariance.hpp"

namespace permlm::detail {

/// Replaces partial autocorrelations by the coefficients of the autoregression that has them.
void partials_to_coefficients(std::span<double> values);

void check_process(const Arma& process);

/// From the AR and then the MA coefficients.
Arma split_process(std::span<const double> coefficients, std::size_t ar_order);

/// Turns atanh of the AR partial autocorrelations, and then the MA ones themselves, into
/// coefficients.
void point_to_coefficients(std::span<double> point, std::size_t ar_order);

std::vector<double> arma_autocovariances(const Arma& process, std::size_t max_lag);

/// The coefficients as the Kalman filter takes them: of one length, with `ma` starting at 1.
Arma state_space_form(const Arma& process);

}  // namespace permlm::detail
