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

  /// Later series will be like this one, whose reduced criterion has its minimum at the point.
  /// Their descents may then start there, and their scans leave out what is far above it.
  void expect(const Vector& series, const Vector& point);

  /// Moves coordinates that stalled on the plateau before their bound onto it, and tells whether
  /// any is on its bound.
  bool settle_on_bounds(Minimum& minimum);

 private:
  struct Task {
    Index response;
    Criterion criterion;
    Index start;           ///< A point of the grid, or -1 for the other criterion's minimum.
    bool follows = false;  ///< It resumes the task before it, unless that failed,
    bool typical = false;  ///< or the descent of the expected series.
  };

  void scan_lanes(const Checkpoint& checkpoint);
  void scan_alone(const Checkpoint& checkpoint);
  void descend_from_grid(Index count, std::initializer_list<Criterion> criteria,
                         const Checkpoint& checkpoint);
  [[nodiscard]] bool has_joined(const Descent& descent, const Task& task) const;
  void descend(const Checkpoint& checkpoint);
  double differentiate_twice(const Vector& point, Criterion criterion, Matrix& hessian);
  void descend_alone(Index start, const Checkpoint& checkpoint);
  void assign(Index lane, Index response);
  void begin(Index lane, const Task& task);

  Likelihood likelihood_;
  const ParameterSpace& space_;
  const Grid& grid_;
  const GridTable* table_;

  Tile summaries_;  ///< Of the responses, and
  Tile responses_;  ///< of those that the lanes work on.
  std::array<Index, lanes> assigned_ = {};
  Lanes wants_full_ = Lanes::Ones();
  Tile points_, gradients_;
  GridTable::Scratch scratch_;
  Vector gradient_;
  std::array<Matrix, 2> grid_values_;  ///< A column for each response.
  std::vector<Descent> descents_;
  Descent expected_;
  Index expected_dip_ = -1;
  std::vector<bool> hopeless_;  ///< For each point of the grid.
  std::vector<Task> tasks_, later_tasks_;
  std::vector<Minimum> found_;  ///< One for each task.
  std::vector<Minima> minima_;
  Indices starts_;
};

}  // namespace permlm::detail
