// The likelihood ratio of the refitted test: min D0 - min D1, each over the error parameters.
#pragma once

#include <functional>
#include <memory>

#include "estimation/likelihood.hpp"
#include "watch.hpp"

namespace permlm::detail {

/// What a refit is prepared from. All of it outlives the refit.
struct RefitProblem {
  const Matrix& basis;  ///< Orthonormal, with its `nuisance` columns first.
  Index nuisance;
  const Timeline& timeline;
  ParameterSpace space;
  bool wants_sign;
  const Kernels& kernels;
  Levels levels = Levels::none;
  const PeriodEffects* periods = nullptr;

  /// With a response for each lane.
  [[nodiscard]] ProductProblem products(bool careful = false) const {
    return {basis, true, timeline, kernels, careful, levels, periods};
  }
  [[nodiscard]] Index absorbed() const { return products().eliminated(); }

  /// What the logarithm of the residual sum of squares is multiplied by.
  [[nodiscard]] Index exponent() const { return basis.rows() - nuisance - absorbed(); }
};

class Refit {
 public:
  struct Observed {
    double ratio;
    double effect;  ///< Has the sign of the last coefficient at the full model's minimum.
    std::vector<double> null_parameters;  ///< At the reduced model's minimum.
    std::vector<double> full_parameters;  ///< At the full one's.

    /// If a search found them: the reduced model's residuals, and its minimum.
    Vector residuals = {}, point = {};
  };
  struct Ratios {
    Lanes ratio, effect;
  };

  /// Recolours a tile of innovations, which it may overwrite, and refits each lane. Each thread
  /// needs one of its own.
  using Evaluator = std::function<Ratios(Tile&, const Checkpoint&)>;

  virtual ~Refit() = default;

  /// The data go through the routine that the draws do. The full model's minimum is taken from its
  /// own residuals, which changes nothing but spares a large effect from cancellation.
  [[nodiscard]] virtual Observed observe(const Vector& reduced_residuals,
                                         const Vector& full_residuals,
                                         const Checkpoint& checkpoint) const = 0;

  [[nodiscard]] virtual Evaluator evaluator(Parameters null, const Observed& data) const = 0;
};

/// Whether rival optima are common enough to repay scattered starts, which cost four times as much.
bool is_rugged(const ParameterSpace& space, const Timeline& timeline);

/// The box that a test searches, for a design with these rows.
ParameterSpace refit_space(const CovarianceFamily& family, const Timeline& timeline);

std::unique_ptr<Refit> make_refit(const CovarianceFamily& family, const RefitProblem& problem);

}  // namespace permlm::detail
