// The precision of a process that forgets all but its last few periods, which is a banded matrix.
#pragma once

#include <functional>

#include "covariance/seasonal.hpp"
#include "covariance/timeline.hpp"
#include "permlm/covariance.hpp"

namespace permlm::detail {

/// Its entries take few values. It is over *places*: the rows, and any missing periods that it
/// needs to stay banded.
struct Band {
  Index order;
  Indices places;   ///< Of the rows.
  Timeline filled;  ///< Of the places.

  /// For each place and lag from 0: the kind of the entry with the place so much later. Those of
  /// kind 0 are zero.
  std::vector<std::int32_t> kinds;
  Index kind_count;

  /// Fills in each kind's value at each lane's point. Each thread needs its own copy.
  std::function<void(const Tile& points, Tile& values)> values;
};

/// Whether the family has one for these rows.
bool has_band(const Family& family, const Timeline& timeline);

/// The distances between neighbouring rows, the common ones once. The first is 0, for the start of
/// a series.
struct Distances {
  Distances(const Timeline& timeline, bool in_steps);

  std::vector<double> values = {0};
  std::vector<double> counts = {0};
  std::vector<std::int32_t> kinds;  ///< For each row.
};

/// Fills in, for each distance, 1 less the correlation, and returns the process's precision.
using Fading = std::function<Lanes(const Tile& points, Tile& faded)>;

/// Of a process in which the row before says all that the past can.
Band linked_band(const Timeline& timeline, const Distances& distances, Fading fading);

Band autoregressive_band(const ArmaOrders& orders, const Timeline& timeline);

}  // namespace permlm::detail
