// A quasi-Newton (BFGS) descent within a box. It asks for one point at a time, so that several can
// share the lanes of an evaluation.
#pragma once

#include "estimation/likelihood.hpp"

namespace permlm::detail {

class Descent {
 public:
  /// The criterion is of about `rows` observations, and may be left `tolerance` above its minimum.
  Descent(const ParameterSpace& space, Index rows, double tolerance);

  void start(const VectorIn& from);

  /// Starts from the minimum of a like criterion, with the curvature there.
  void resume(const Descent& other);

  /// Ends at once, as if at a minimum, if the Hessian is positive definite.
  void settle(const VectorIn& point, const Matrix& hessian);

  /// Where the criterion is wanted next.
  [[nodiscard]] const Vector& trial() const { return trial_; }

  /// Takes the value and gradient there, and tells whether that is the best point so far. With
  /// a `hessian` that is positive definite, the next step is Newton's.
  bool take(double value, const Vector& gradient, const Matrix* hessian = nullptr);

  void abandon() { finished_ = true; }

  [[nodiscard]] bool finished() const { return finished_; }
  [[nodiscard]] bool converged() const { return converged_; }
  [[nodiscard]] Index iterations() const { return iterations_; }
  [[nodiscard]] double value() const { return value_; }
  [[nodiscard]] const Vector& point() const { return point_; }

 private:
  void reset_curvature();
  void map_change(Vector& product) const;
  void learn(const Vector& gradient);
  bool adopt(Matrix hessian);
  void step_along_bounds();
  void shorten_step();
  void propose();
  void finish_or_probe();

  const ParameterSpace* space_;
  double rows_, tolerance_;
  Vector bounds_, point_, trial_, gradient_;

  /// Their rows are filled up with zeros to whole blocks, whose loops the compiler unrolls.
  Vector step_, change_, mapped_;
  Matrix inverse_hessian_;

  double value_ = 0, promise_ = 0, radius_ = 0;
  double stride_ = 0;  ///< The step's largest coordinate.
  Index iterations_ = 0;
  Index probed_ = 0;  ///< The axes before this one have been tried away from their closed ends.
  bool resumed_ = false, probing_ = false, finished_ = true, converged_ = false;
};

}  // namespace permlm::detail
