#include "covariance/band.hpp"

#include <array>
#include <map>
#include <numeric>
#include <utility>

#include "covariance/ar_calendar.hpp"

namespace permlm::detail {
namespace {

/// Numbers keys from 1, as they appear.
template <std::size_t Size>
class Kinds {
 public:
  using Key = std::array<Index, Size>;

  std::int32_t operator()(const Key& key) {
    const auto [found, added] = numbers_.try_emplace(key, keys.size());
    if (added) keys.push_back(key);
    return found->second;
  }

  std::vector<Key> keys = {{}};

 private:
  std::map<Key, std::int32_t> numbers_;
};

}  // namespace

// Rows that are nearly simultaneous have entries so large that sums of them would cancel.
bool has_band(const Family& family, const Timeline& timeline) {
  if (family.variance_groups > 1 || family.random_intercept) return false;
  if (family.name == "car1") {
    const double least = 1e-3 * timeline.usual_distance();
    return std::ranges::all_of(Distances(timeline, false).values,
                               [&](double distance) { return distance == 0 || distance > least; });
  }
  if (family.name != "arma") return false;
  const ArmaOrders orders = arma_orders(family.orders);
  return orders.degree(ArmaOrders::ma) == 0 &&
         (orders.is_ar1() || ArCalendar::serves(timeline, orders.degree(ArmaOrders::ar)));
}

Distances::Distances(const Timeline& timeline, bool in_steps) : kinds(timeline.rows()) {
  std::map<double, std::int32_t> numbers;
  for (Index row = 0; row < timeline.rows(); ++row) {
    if (timeline.steps[row] > 0) {
      const double distance =
          in_steps ? static_cast<double>(timeline.steps[row]) : timeline.distance(row);
      const auto found = numbers.find(distance);
      kinds[row] =
          found != numbers.end() ? found->second : static_cast<std::int32_t>(values.size());
      if (found == numbers.end()) {
        values.push_back(distance);
        // Where there are this many, few will come again.
        if (numbers.size() < 1000) numbers.emplace(distance, kinds[row]);
      }
    }
    counts.resize(values.size());
    ++counts[kinds[row]];
  }
}

// A row v, with the correlation r to the row u before it, adds (v - r u)^2 / (1 - r^2) to the form.
Band linked_band(const Timeline& timeline, const Distances& distances, Fading fading) {
  const Index rows = timeline.rows();
  Band band{1, Indices(rows), timeline, std::vector<std::int32_t>(2 * rows), 0, {}};
  std::iota(band.places.begin(), band.places.end(), 0);
  Kinds<2> kinds;  // The distances before and after, or off the diagonal -1 and the one between.
  for (Index row = 0; row < rows; ++row) {
    const Index after = row + 1 < rows ? distances.kinds[row + 1] : 0;
    band.kinds[2 * row] = kinds({distances.kinds[row], after});
    if (after > 0) band.kinds[2 * row + 1] = kinds({-1, after});
  }
  band.kind_count = std::ssize(kinds.keys);
  band.values = [keys = std::move(kinds.keys), fading = std::move(fading),
                 faded = Tile(lanes, std::ssize(distances.values)),
                 weights = Tile()](const Tile& points, Tile& values) mutable {
    const Lanes precision = fading(points, faded);
    faded.col(0).setOnes();
    weights = (faded * (2 - faded)).inverse().colwise() * precision;
    values.setZero(lanes, std::ssize(keys));
    for (Index k = 1; k < values.cols(); ++k) {
      const auto [before, after] = keys[k];
      const Lanes link = 1 - faded.col(after);
      values.col(k) = -weights.col(after) * link;
      if (before >= 0) values.col(k) = weights.col(before) - values.col(k) * link;
    }
  };
  return band;
}

// An entry at lag h sums a[i] a[i + h] over all i, less those that reach past an end of the series.
Band autoregressive_band(const ArmaOrders& orders, const Timeline& timeline) {
  const Index order = orders.degree(ArmaOrders::ar);
  const ArCalendar calendar(timeline, order);
  Band band{order, calendar.periods, {}, {}, 0, {}};
  band.kinds.resize(calendar.span() * (order + 1));
  band.filled.steps.assign(calendar.span(), 1);
  Kinds<3> kinds;  // The lag, and the room on the tighter side and on the other.
  for (std::size_t s = 0; s + 1 < calendar.series_starts.size(); ++s) {
    const Index first = calendar.series_starts[s];
    const Index end = calendar.series_starts[s + 1];
    band.filled.steps[first] = 0;
    for (Index t = first; t < end; ++t) {
      for (Index h = 0; h <= order && t + h < end; ++h) {
        const Index before = std::min(t - first, order - h);
        const Index after = std::min(end - 1 - t - h, order - h);
        const bool as_before = t - first > order - h && after == order - h;
        band.kinds[t * (order + 1) + h] =
            as_before ? band.kinds[(t - 1) * (order + 1) + h]
                      : kinds({h, std::min(before, after), std::max(before, after)});
      }
    }
  }
  band.kind_count = std::ssize(kinds.keys);
  band.values = [order, keys = std::move(kinds.keys), polynomials = Polynomials(orders),
                 sums = Tile(lanes, (order + 1) * (order + 1))](const Tile& points,
                                                                Tile& values) mutable {
    polynomials.set(points);
    const auto up_to = [&](Index h, Index i) { return sums.col(h * (order + 1) + i); };
    for (Index h = 0; h <= order; ++h) {
      Lanes total = Lanes::Zero();
      for (Index i = 0; i + h <= order; ++i)
        up_to(h, i) = total += polynomials.ar.col(i) * polynomials.ar.col(i + h);
    }
    values.setZero(lanes, std::ssize(keys));
    for (Index k = 1; k < values.cols(); ++k) {
      const auto [h, tighter, wider] = keys[k];
      values.col(k) = up_to(h, tighter) + (up_to(h, wider) - up_to(h, order - h));
    }
  };
  return band;
}

}  // namespace permlm::detail
