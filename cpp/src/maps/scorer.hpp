// From a map of statistics to its points' scores.
#pragma once

#include <memory>

#include "maps/graph.hpp"

namespace permlm::detail {

/// Each thread needs its own. It borrows the graph.
class Scorer {
 public:
  virtual ~Scorer() = default;

  /// The largest score among the points whose statistic has this sign, or 0. A NaN is no point.
  /// Unless `scores` is null, it gets the scores of those points, with that sign.
  virtual double score(const double* map, double sign, double* scores) = 0;
};

/// Unless it is null, `labels` gets a different number for each cluster of a sign.
std::unique_ptr<Scorer> cluster_mass(const Graph& graph, double threshold, const Kernels& kernels,
                                     std::int64_t* labels = nullptr);
std::unique_ptr<Scorer> tfce(const Graph& graph, const Tfce& powers, const Kernels& kernels);

}  // namespace permlm::detail
