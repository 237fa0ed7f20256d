// The global minima of a likelihood's criteria: a grid, then descents from its dips.
//
// Likelihoods have rival optima, so each response needs several descents, of unequal lengths. They
// wait in a queue, and a lane takes the next as soon as it is free. No descent depends on what the
// other lanes hold, so neither does any result.
#pragma once

#include <array>
#include <vector>

#include "estimation/descent.hpp"
#include "estimation/grid.hpp"
#include "watch.hpp"

namespace permlm::detail {

struct Minimum {
  Vector point;
  double value = 0;
  double effect = 0;
  double rival = 0;  ///< The other criterion there.
  Index iterations = 0;
  bool converged = false;
};

class Search {
 public:
  enum Criterion : std::size_t { reduced, full };
  using Minima = std::array<Minimum, 2>;

  /// Borrows all but the likelihood. `table` may be null.
  Search(Likelihood likelihood, const ParameterSpace& space, const Grid& grid,
         const GridTable* table, double tolerance);

  /// The full criterion, if the likelihood's columns end with the response.
  const Minimum& minimise(const Checkpoint& checkpoint);

  /// Both criteria, for each of the first `count` lanes' series.
  const std::vector<Minima>& minimise(const Tile& series, Index count,
                                      const Checkpoint& checkpoint);

  /// Moves coordinates that stalled on the plateau before their bound onto it, and tells whether
  /// any is on its bound.
  bool settle_on_bounds(Minimum& minimum);

 private:
  struct Task {
    Index response;
    Criterion criterion;
    Index start;  ///< A point of the grid, or -1 for the other criterion's minimum.
  };

  void scan_lanes(const Tile& series, const Checkpoint& checkpoint);
  void scan_alone(const Checkpoint& checkpoint);
  void descend_from_grid(Index count, std::initializer_list<Criterion> criteria,
                         const Checkpoint& checkpoint);
  [[nodiscard]] bool has_joined(const Descent& descent, const Task& task) const;
  void descend(const Checkpoint& checkpoint);
  void descend_alone(Index start, const Checkpoint& checkpoint);
  void assign(Index lane, Index response);

  Likelihood likelihood_;
  const ParameterSpace& space_;
  const Grid& grid_;
  const GridTable* table_;

  Tile summaries_;  ///< Of the responses, and
  Tile responses_;  ///< of those that the lanes work on.
  std::array<Index, lanes> assigned_ = {};
  Tile points_, gradients_, scratch_;
  Vector gradient_;
  std::array<Matrix, 2> grid_values_;  ///< A column for each response.
  std::vector<Descent> descents_;
  std::vector<Task> tasks_, later_tasks_;
  std::vector<Minimum> found_;  ///< One for each task.
  std::vector<Minima> minima_;
  Indices starts_;
};

}  // namespace permlm::detail
