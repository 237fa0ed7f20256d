// The exact integral of TFCE. As the height falls, a cluster's extent changes only when a point
// joins it, so the integral is a sum over those events.
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "maps/pieces.hpp"
#include "maps/scorer.hpp"

namespace permlm::detail {
namespace {

/// Sorts points from the highest down, by two digits of their heights' leading bits. The few that
/// those leave tied are then compared in full.
class Ranking {
 public:
  struct Entry {
    double height;
    std::int32_t point;
    Slot slot;
  };

  explicit Ranking(const Graph& graph)
      : graph_(graph), keys_(graph.points()), spare_(graph.points()), entries_(graph.points()) {}

  std::span<Entry> operator()(const double* map, double sign,
                              std::span<const std::int32_t> points) {
    const std::span entries = std::span(entries_).first(points.size());
    if (points.size() < few) {
      for (std::size_t k = 0; k < points.size(); ++k) entries[k] = entry(map, sign, points[k]);
      sort(entries);
      return entries;
    }
    sort_keys(map, points);
    for (std::size_t k = 0; k < points.size(); ++k) {
      entries[k] = entry(map, sign, static_cast<std::int32_t>(keys_[k]));
    }
    for (std::size_t k = 1; k < points.size(); ++k) {
      if (!(entries[k].height > entries[k - 1].height)) continue;
      const auto tied = [&](std::size_t other) { return keys_[other] >> 32 == keys_[k] >> 32; };
      std::size_t first = k - 1;
      std::size_t end = k + 1;
      while (first > 0 && tied(first - 1)) --first;
      while (end < points.size() && tied(end)) ++end;
      sort(entries.subspan(first, end - first));
      k = end - 1;
    }
    return entries;
  }

 private:
  static constexpr std::size_t few = 64;
  static constexpr int digit_bits = 11;
  static constexpr std::uint64_t digits = 1 << digit_bits;

  [[nodiscard]] Entry entry(const double* map, double sign, std::int32_t point) const {
    return {sign * map[point], point, graph_.slot(point)};
  }

  static void sort(std::span<Entry> entries) {
    std::ranges::sort(entries, std::greater(), &Entry::height);
  }

  /// A key tells how far below the highest a point lies, over 16 octaves, and then the point.
  void sort_keys(const double* map, std::span<const std::int32_t> points) {
    const auto bits = [&](std::int32_t point) {
      return std::bit_cast<std::uint64_t>(map[point]) << 1 >> (57 - 2 * digit_bits);
    };
    std::uint64_t top = 0;
    for (const std::int32_t point : points) top = std::max(top, bits(point));
    std::array<std::uint32_t, digits> low{};
    std::array<std::uint32_t, digits> high{};
    for (std::size_t k = 0; k < points.size(); ++k) {
      const std::uint64_t depth = std::min(top - bits(points[k]), digits * digits - 1);
      keys_[k] = depth << 32 | static_cast<std::uint32_t>(points[k]);
      ++low[depth % digits];
      ++high[depth / digits];
    }
    std::exclusive_scan(low.begin(), low.end(), low.begin(), 0U);
    std::exclusive_scan(high.begin(), high.end(), high.begin(), 0U);
    for (const std::uint64_t key : std::span(keys_).first(points.size())) {
      spare_[low[(key >> 32) % digits]++] = key;
    }
    for (const std::uint64_t key : std::span(spare_).first(points.size())) {
      keys_[high[(key >> 32) / digits]++] = key;
    }
  }

  const Graph& graph_;
  std::vector<std::uint64_t> keys_, spare_;
  std::vector<Entry> entries_;
};

class TfceScorer final : public Scorer {
 public:
  TfceScorer(const Graph& graph, const Tfce& powers, const Kernels& kernels)
      : graph_(graph),
        kernels_(kernels),
        powers_(powers),
        ranking_(graph),
        pieces_(graph),
        points_(graph.points() + lanes),
        clusters_(graph.points() + 1),
        events_(graph.points() + 1),
        sums_(graph.points() + 1) {}

  double score(const double* map, double sign, double* scores) override {
    const Index count = kernels_.find_above(map, graph_.points(), sign, 0, points_.data());
    const auto entries = ranking_(map, sign, std::span(points_).first(count));
    graph_.with_neighbours([&](const auto& around) { descend(entries, around); });
    for (Index extent = std::ssize(weights_); extent <= count; ++extent) {
      weights_.push_back(std::pow(extent, powers_.extent_power) / (powers_.height_power + 1));
    }

    // From the ground up, each event adds its own stretch to the score of the next in its cluster.
    const auto last = static_cast<std::int32_t>(count);
    sums_[last] = {};
    double largest = 0;
    for (std::int32_t k = last; k-- > 0;) {
      const Sum below = sums_[events_[k].next];
      const double level = raised(entries[k].height);
      sums_[k] = {level, below.score + weights_[events_[k].extent] * (level - below.level)};
      largest = std::max(largest, sums_[k].score);
    }
    for (Index k = 0; scores != nullptr && k < count; ++k) {
      scores[entries[k].point] = sign * sums_[k].score;
    }
    return largest;
  }

 private:
  /// A point's arrival: the extent of its cluster then, and that cluster's next event.
  struct Event {
    std::int32_t extent, next;
  };
  struct Cluster {
    std::int32_t extent, last;
  };
  struct Sum {
    double level, score;
  };

  [[nodiscard]] double raised(double height) const {
    if (powers_.height_power == 2) return height * height * height;
    return powers_.height_power == 1 ? height * height : std::pow(height, powers_.height_power + 1);
  }

  template <class Around>
  void descend(std::span<const Ranking::Entry> entries, const Around& around) {
    const auto ground = static_cast<std::int32_t>(entries.size());
    for (std::int32_t k = 0; k < ground; ++k) {
      const auto start = [&](Pieces::Piece piece) { clusters_[piece] = {0, ground}; };
      const auto merge = [&](Pieces::Piece kept, Pieces::Piece gone) {
        clusters_[kept].extent += clusters_[gone].extent;
        events_[clusters_[gone].last].next = k;
      };
      const Slot slot = entries[k].slot;
      Cluster& cluster = clusters_[pieces_.add(slot, around(slot), start, merge)];
      events_[std::exchange(cluster.last, k)].next = k;
      events_[k] = {++cluster.extent, ground};
    }
    pieces_.remove_all();
    pieces_.restart();
  }

  const Graph& graph_;
  const Kernels& kernels_;
  Tfce powers_;
  Ranking ranking_;
  Pieces pieces_;
  std::vector<std::int32_t> points_;
  std::vector<Cluster> clusters_;
  std::vector<Event> events_;
  std::vector<Sum> sums_;
  std::vector<double> weights_;  ///< Of each extent.
};

}  // namespace

std::unique_ptr<Scorer> tfce(const Graph& graph, const Tfce& powers, const Kernels& kernels) {
  return std::make_unique<TfceScorer>(graph, powers, kernels);
}

}  // namespace permlm::detail
