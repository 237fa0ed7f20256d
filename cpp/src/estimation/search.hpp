// The global minimum of a likelihood's criteria: a grid, then Newton's method from its dips.
#pragma once

#include <vector>

#include "estimation/likelihood.hpp"
#include "watch.hpp"

namespace permlm::detail {

struct Minimum {
  Vector point;
  double value = 0;
  double effect = 0;
  Index iterations = 0;
  bool converged = false;
};

class Search {
 public:
  using Criterion = Lanes Likelihood::Values::*;
  static constexpr Criterion reduced = &Likelihood::Values::reduced;
  static constexpr Criterion full = &Likelihood::Values::full;

  Search(Likelihood likelihood, ParameterSpace box);

  [[nodiscard]] const ParameterSpace& space() const { return space_; }

  void set_response(const VectorIn& response) { likelihood_.set_response(response); }

  /// Evaluates both criteria on the grid.
  void scan(const Checkpoint& checkpoint) { evaluate(grid_, grid_values_, checkpoint); }

  /// The best of the descents from several starts: ARMA likelihoods have rival optima.
  Minimum minimise(Criterion criterion, const Checkpoint& checkpoint);

  /// Replaces `best` if a descent from `start` ends lower.
  void challenge(Criterion criterion, const VectorIn& start, Minimum& best,
                 const Checkpoint& checkpoint);

  /// Moves coordinates that stalled on the plateau before their bound onto it, and tells whether
  /// any is on its bound.
  bool settle_on_bounds(Criterion criterion, Minimum& minimum, const Checkpoint& checkpoint);

 private:
  struct Expansion {
    double value = 0;
    double effect = 0;
    Vector gradient;
    Matrix hessian;
  };
  using Batches = std::vector<Likelihood::Values>;

  void evaluate(const Matrix& points, Batches& values, const Checkpoint& checkpoint);
  void expand(Criterion criterion, const Vector& point, Expansion& expansion,
              const Checkpoint& checkpoint);
  [[nodiscard]] Indices starts(Criterion criterion) const;
  [[nodiscard]] Vector step(const Vector& point, const Expansion& expansion, double radius) const;

  Likelihood likelihood_;
  ParameterSpace space_;
  Vector bounds_;

  /// A column for each point: a lattice in one or two coordinates, then points scattered over all.
  Matrix grid_;
  Index lattice_rows_ = 0;
  Index lattice_columns_ = 1;
  Batches grid_values_;

  Matrix offsets_;  ///< Of the finite differences.
  Matrix stencil_;
  Batches stencil_values_;
  Tile batch_;
};

}  // namespace permlm::detail
