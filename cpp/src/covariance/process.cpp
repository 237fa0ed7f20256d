#include "covariance/process.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "checks.hpp"
#include "covariance/kalman.hpp"

namespace permlm::detail {
namespace {

/// values[i] becomes scale * (values[i] + weight * its mirror image among the first `count`).
void mix_with_reverse(std::span<double> values, std::size_t count, double weight, double scale) {
  for (std::size_t i = 0; 2 * i < count; ++i) {
    const double low = values[i];
    const double high = values[count - 1 - i];
    values[i] = scale * (low + weight * high);
    values[count - 1 - i] = scale * (high + weight * low);
  }
}

}  // namespace

void partials_to_coefficients(std::span<double> values) {
  for (std::size_t k = 1; k < values.size(); ++k) mix_with_reverse(values, k, -values[k], 1);
}

void check_process(const Arma& process) {
  require(std::ranges::all_of(process.ma, [](double x) { return std::isfinite(x); }),
          "bad_parameters", "the MA coefficients must be finite");
  require(is_stationary(process.ar), "not_stationary",
          "the AR coefficients are not stationary: every root of 1 - ar[0] z - ar[1] z^2 - ... "
          "must lie outside the unit circle");
}

Arma split_process(std::span<const double> coefficients, std::size_t ar_order) {
  const auto ar = coefficients.first(ar_order);
  return {.ar = {ar.begin(), ar.end()}, .ma = {ar.end(), coefficients.end()}};
}

void point_to_coefficients(std::span<double> point, std::size_t ar_order) {
  const auto ar = point.first(ar_order);
  const auto ma = point.subspan(ar_order);
  for (double& value : ar) value = std::tanh(value);
  partials_to_coefficients(ar);
  partials_to_coefficients(ma);
  for (double& value : ma) value = -value;
}

Arma state_space_form(const Arma& process) {
  const std::size_t order = std::max(process.ar.size(), process.ma.size() + 1);
  Arma padded{.ar = std::vector<double>(order), .ma = std::vector<double>(order)};
  std::ranges::copy(process.ar, padded.ar.begin());
  padded.ma.front() = 1;
  std::ranges::copy(process.ma, padded.ma.begin() + 1);
  return padded;
}

std::vector<double> arma_autocovariances(const Arma& process, std::size_t max_lag) {
  const Arma form = state_space_form(process);
  const std::size_t order = form.ar.size();
  std::vector<double> work(8 * order * order);
  const KalmanFilter<double> filter(form.ar.data(), form.ma.data(), std::ssize(form.ar),
                                    work.data(),
                                    [](double squares) { return squares < forgotten; });

  // The state's covariance with the process of `lag` periods ago moves as the state's mean does.
  std::vector<double> state(filter.stationary_covariance(), filter.stationary_covariance() + order);
  state.push_back(0);
  std::vector<double> covariances(max_lag + 1);
  for (double& covariance : covariances) {
    covariance = state[0];
    for (std::size_t i = 0; i < order; ++i) state[i] = form.ar[i] * covariance + state[i + 1];
  }
  require(std::isfinite(covariances[0]) && covariances[0] > 0, "near_unit_root",
          "the process is too close to a unit root for double precision; difference the data");
  return covariances;
}

}  // namespace permlm::detail

// The Durbin-Levinson recursion backwards: stationary means every partial is inside (-1, 1).
bool permlm::is_stationary(std::vector<double> ar) {
  for (std::size_t k = ar.size(); k-- > 0;) {
    if (!(std::abs(ar[k]) < 1)) return false;
    detail::mix_with_reverse(ar, k, ar[k], 1 / ((1 - ar[k]) * (1 + ar[k])));
  }
  return true;
}
