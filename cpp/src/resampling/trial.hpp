// A test applied to one response, and the count of its extreme draws.
#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "matrix.hpp"
#include "permlm/hypothesis.hpp"
#include "resampling/driver.hpp"
#include "resampling/shuffler.hpp"

namespace permlm::detail {

/// Turns a statistic so that larger is more extreme.
inline double extremeness(double statistic, Alternative alternative) {
  if (alternative == Alternative::two_sided) return std::abs(statistic);
  return alternative == Alternative::greater ? statistic : -statistic;
}

struct Trial {
  double observed;
  Alternative alternative;

  /// The least extremeness that counts: the observed one, less an allowance so that ties count.
  double critical;

  /// The statistics of `lanes` draws from the given one on. A copy has scratch space of its own.
  std::function<Lanes(std::uint64_t, const Checkpoint&)> draws;

  [[nodiscard]] Lanes extremeness_of(const Lanes& statistics) const {
    if (alternative == Alternative::two_sided) return statistics.abs();
    return statistics * extremeness(1, alternative);
  }
};

/// The number of extreme draws in the range. Their statistics go to `kept` unless that is empty.
std::uint64_t tally(const Trial& trial, const Shuffler& shuffler, Range range,
                    const Workers& workers, std::span<double> kept);

}  // namespace permlm::detail
