// A test applied to one response, and the count of its extreme draws.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <stdexcept>
#include <utility>

#include "draws/driver.hpp"
#include "draws/shuffler.hpp"
#include "matrix.hpp"
#include "permlm/hypothesis.hpp"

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

  /// The statistics of `lanes` draws from the given one on, and what gives each thread its own.
  using Statistics = std::function<Lanes(std::uint64_t, const Checkpoint&)>;
  std::function<Statistics()> start;

  /// If the other tail is counted as well: the greatest extremeness that lies in it.
  std::optional<double> opposite = {};

  [[nodiscard]] Lanes extremeness_of(const Lanes& statistics) const {
    if (alternative == Alternative::two_sided) return statistics.abs();
    return statistics * extremeness(1, alternative);
  }
};

template <class Statistics>
void require_numbers(const Statistics& statistics) {
  if (std::isnan(statistics.abs().sum())) {
    throw std::runtime_error("a draw's statistic is not a number");
  }
}

/// Starts each thread with a copy of `statistics`.
template <class Statistics>
auto copies_of(Statistics statistics) {
  return [statistics = std::move(statistics)]() -> Trial::Statistics { return statistics; };
}

Tally tally(const Trial& trial, const Shuffler& shuffler, const Shard& shard,
            const Workers& workers);

}  // namespace permlm::detail
