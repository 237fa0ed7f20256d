// The refitted test: shuffle the null model's innovations, recolour them, and estimate anew.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "draws/panel.hpp"
#include "estimation/reduction.hpp"
#include "estimation/refit.hpp"
#include "projection/regression.hpp"
#include "projection/spectrum.hpp"
#include "schemes/scheme.hpp"

namespace permlm::detail {
namespace {

/// Two searches for one minimum agree to better than this.
constexpr double ratio_allowance = 1e-6;

double signed_root(double value) { return std::copysign(std::sqrt(std::abs(value)), value); }

/// The likelihood ratio, or its signed root for a one-sided test.
Lanes statistic(const Refit::Ratios& found, Alternative alternative) {
  Lanes ratio = found.ratio.max(0.0);
  if (alternative == Alternative::two_sided) return ratio;
  return (found.effect < 0).select(-ratio.sqrt(), ratio.sqrt());
}

/// The innovations are not centred, so only signs can move their mean. If their variance changes
/// over time, they must also stay in their places.
Shuffle shuffle_for(const TestOptions& options) {
  if (options.shuffle != Shuffle::automatic) return options.shuffle;
  return options.robust ? Shuffle::flip : Shuffle::both;
}

class RefittedScheme : public Scheme {
 public:
  RefittedScheme(const Problem& problem, const CovarianceModel& model, const Timeline& timeline)
      : Scheme(problem),
        family_(estimable_family(model, timeline)),
        process_(find_family({model.family.name, model.family.orders})),
        timeline_(timeline),
        absorbed_(problem.form.absorption().factors()),
        reduction_(timeline, absorbed_),
        panels_(model.family.automatic && timeline.series() > 1 && problem.exchange.levels.empty()
                    ? PanelDraws(timeline, partition().factors())
                    : PanelDraws(timeline.rows(), problem.exchange)),
        shuffler_(panels_.pieces(), shuffle_for(problem.options), panels_.exchange(),
                  problem.options.n_resamples, {}, problem.kernels) {
    shuffler_.describe(panels_.grouping());
    require_free_levels(model.family, partition().factors(), timeline);
    check_estimable(*family_, timeline, partition().residual_df());
    if (reduction_.contrasts_series()) contrasted_ = reduction_.of_columns(partition().basis());
    refit_ = make_refit(
        *family_, {reduction_.contrasts_series() ? contrasted_ : partition().basis(),
                   partition().nuisance(), reduction_.timeline(), refit_space(*family_, timeline),
                   alternative() != Alternative::two_sided, problem.kernels,
                   reduction_.absorbs_levels() ? Levels::restricted : Levels::none});
  }

  [[nodiscard]] const Shuffler& shuffler() const override { return shuffler_; }

  [[nodiscard]] Trial trial(const Vector& response, std::uint64_t seed,
                            const Checkpoint& checkpoint) const override {
    const Partition& parts = partition();
    const Vector residuals = parts.factors().residual(response, parts.nuisance()).normalized();
    const Refit::Observed data = observe(residuals, checkpoint);
    const Alternative side = alternative();
    const double observed =
        statistic({Lanes::Constant(data.ratio), Lanes::Constant(data.effect)}, side)[0];
    const double extreme = extremeness(observed, side);

    const std::vector<double> null =
        own_process(residuals, checkpoint).value_or(data.null_parameters);
    const auto whitener = family_->whitener(null, timeline_);
    const Factorisation nuisance(
        whitener->whiten(parts.basis().leftCols(parts.nuisance())), checkpoint,
        absorbed_.empty() ? nullptr : make_effects(absorbed_, whitener->whiten(timeline_.ones())));
    const auto pieces = std::make_shared<const PanelDraws::Pieces>(
        panels_.split(nuisance.residual(whitener->whiten(residuals)).normalized(),
                      shared_shocks(null, *whitener, nuisance), nuisance.residual_df()));

    // The ratio ignores the nuisance part of a series, so no fitted values are added back.
    return {.observed = observed,
            .alternative = side,
            .critical = side == Alternative::two_sided
                            ? extreme - ratio_allowance
                            : signed_root(extreme * std::abs(extreme) - ratio_allowance),
            .start = [this, pieces, seed, null]() -> Trial::Statistics {
              return [this, shuffled = Shuffled(shuffler_, pieces->values, seed), pieces,
                      refit = refit_->evaluator(null), joined = Tile(), contrasted = Tile()](
                         std::uint64_t first_draw, const Checkpoint& pause) mutable {
                Tile& innovations =
                    panels_.join(shuffled(first_draw), *pieces, shuffler_.kernels(), joined);
                return statistic(refit(reduction_.of_tile(innovations, contrasted), pause),
                                 alternative());
              };
            }};
  }

 private:
  [[nodiscard]] Refit::Observed observe(const Vector& residuals,
                                        const Checkpoint& checkpoint) const {
    return refit_->observe(reduction_.of_columns(residuals),
                           reduction_.of_columns(partition().factors().residual(residuals)),
                           checkpoint);
  }

  /// A few shared shocks can dominate an estimate and leave it far off, so in very short panels the
  /// draws follow the process of what each series has of its own.
  [[nodiscard]] std::optional<std::vector<double>> own_process(const Vector& residuals,
                                                               const Checkpoint& checkpoint) const {
    const Index periods = panels_.calendar().rows();
    if (periods == 0 || periods >= 10 || timeline_.series() < 4) return std::nullopt;
    Matrix effects = timeline_.ones().asDiagonal() *
                     Matrix(Matrix::Identity(periods, periods)(panels_.periods(), Eigen::all));
    for (Index t = 0; t < periods; ++t) {
      effects.col(t) = partition().factors().residual(effects.col(t), partition().nuisance());
    }
    const Matrix independent = effects.lazyProduct(leading_axes(effects, 1e-10).second);
    const Vector own = Factorisation(independent).residual(residuals);
    if (own.norm() < 1e-6) return std::nullopt;
    return observe(own.normalized(), checkpoint).null_parameters;
  }

  /// What a shock to every series leaves in the residual innovations, for each period of the
  /// panels' calendar. Past a gap or a fitted level that is more than the period's own rows.
  [[nodiscard]] Matrix shared_shocks(Parameters null, const Whitener& whitener,
                                     const Factorisation& nuisance) const {
    const Index periods = panels_.calendar().rows();
    if (periods == 0) return {};
    const Matrix paths = process_->whitener(null.first(process_->axes().size()), panels_.calendar())
                             ->recolour(Matrix::Identity(periods, periods));
    Matrix shocks =
        whitener.whiten(timeline_.ones().asDiagonal() * paths(panels_.periods(), Eigen::all));
    for (Index t = 0; t < periods; ++t) shocks.col(t) = nuisance.residual(shocks.col(t));
    return shocks;
  }

  FamilyPointer family_;
  FamilyPointer process_;  ///< The same without its variance groups and random intercept.
  const Timeline& timeline_;
  std::vector<AbsorbedFactor> absorbed_;
  Reduction reduction_;
  PanelDraws panels_;
  Shuffler shuffler_;
  Matrix contrasted_;  ///< The basis, if the reduction changes it.
  std::unique_ptr<Refit> refit_;
};

}  // namespace

std::unique_ptr<Scheme> refitted_scheme(const Problem& problem, const CovarianceModel& model,
                                        const Timeline& timeline) {
  return std::make_unique<RefittedScheme>(problem, model, timeline);
}

}  // namespace permlm::detail
