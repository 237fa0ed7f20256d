#include <algorithm>

#include "maps/pieces.hpp"
#include "maps/scorer.hpp"

namespace permlm::detail {
namespace {

class MassScorer final : public Scorer {
 public:
  MassScorer(const Graph& graph, double threshold, const Kernels& kernels, std::int64_t* labels)
      : graph_(graph),
        kernels_(kernels),
        threshold_(threshold),
        labels_(labels),
        pieces_(graph),
        points_(graph.points() + lanes),
        masses_(graph.points() + 1) {}

  double score(const double* map, double sign, double* scores) override {
    const std::span points(points_.data(), kernels_.find_above(map, graph_.points(), sign,
                                                               threshold_, points_.data()));
    const auto start = [&](Pieces::Piece piece) { masses_[piece] = 0; };
    const auto merge = [&](Pieces::Piece kept, Pieces::Piece gone) {
      masses_[kept] += masses_[gone];
    };
    double largest = 0;
    graph_.with_neighbours([&](const auto& around) {
      for (const std::int32_t point : points) {
        const Slot slot = graph_.slot(point);
        const double mass = masses_[pieces_.add(slot, around(slot), start, merge)] +=
            sign * map[point];
        largest = std::max(largest, mass);
      }
    });
    for (const std::int32_t point : points) {
      const Slot slot = graph_.slot(point);
      if (scores != nullptr) scores[point] = sign * masses_[pieces_.of(slot)];
      if (labels_ != nullptr) labels_[point] = sign > 0 ? pieces_.of(slot) : -pieces_.of(slot);
      pieces_.remove(slot);
    }
    pieces_.restart();
    return largest;
  }

 private:
  const Graph& graph_;
  const Kernels& kernels_;
  double threshold_;
  std::int64_t* labels_;
  Pieces pieces_;
  std::vector<std::int32_t> points_;
  std::vector<double> masses_;
};

}  // namespace

std::unique_ptr<Scorer> cluster_mass(const Graph& graph, double threshold, const Kernels& kernels,
                                     std::int64_t* labels) {
  return std::make_unique<MassScorer>(graph, threshold, kernels, labels);
}

}  // namespace permlm::detail
