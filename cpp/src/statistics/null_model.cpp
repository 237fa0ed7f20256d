#include "statistics/null_model.hpp"

#include "covariance/memory.hpp"
#include "families/families.hpp"
#include "projection/spectrum.hpp"
#include "regression/regression.hpp"

namespace permlm::detail {

Shuffle shuffle_of_innovations(const TestOptions& options) {
  if (options.shuffle != Shuffle::automatic) return options.shuffle;
  return options.robust ? Shuffle::flip : Shuffle::both;
}

NullModelScheme::NullModelScheme(const Problem& problem, const CovarianceModel& model)
    : Scheme(problem),
      model_(model),
      family_(estimable_family(model, problem.timeline)),
      timeline_(problem.timeline),
      reduction_(timeline_, problem.form.absorption().factors()),
      process_(find_family({model.family.name, model.family.orders})),
      absorbed_(problem.form.absorption().factors()),
      panels_(model.family.automatic && timeline_.series() > 1 && problem.exchange.levels.empty()
                  ? PanelDraws(timeline_, partition().factors(), model.least_squares)
                  : PanelDraws(timeline_.rows(), problem.exchange)),
      shuffler_(panels_.pieces(), shuffle_of_innovations(problem.options), panels_.exchange(),
                problem.options.n_resamples, {}, problem.kernels) {
  shuffler_.describe(panels_.grouping());
  require_free_levels(model.family, partition().factors(), timeline_);
  check_estimable(*family_, timeline_, partition().residual_df());
  if (model.family.random_intercept) {
    units_.emplace(partition().factors(), partition().basis(), timeline_, timeline_.ones(),
                   absorbed_);
  }
  if (reduction_.contrasts_series()) contrasted_ = reduction_.of_columns(partition().basis());
  refit_ = make_refit(
      *family_,
      {reduction_.contrasts_series() ? contrasted_ : partition().basis(), partition().nuisance(),
       reduction_.timeline(), refit_space(*family_, timeline_),
       alternative() != Alternative::two_sided, problem.kernels,
       reduction_.absorbs_levels() ? Levels::restricted : Levels::none, reduction_.periods()});
}

NullModelScheme::Null NullModelScheme::null_model(const Vector& response, std::uint64_t seed,
                                                  const Checkpoint& checkpoint) const {
  const Partition& parts = partition();
  const Vector residuals = parts.factors().residual(response, parts.nuisance()).normalized();
  if (units_) units_->require_variation(parts.factors().residual(residuals));
  const Refit::Observed data = observe(residuals, checkpoint);
  const bool huge = is_beyond_reach(data);
  const std::vector<double> fitted =
      huge ? data.full_parameters
           : own_process(residuals, checkpoint).value_or(data.null_parameters);
  const auto whitener = family_->whitener(fitted, timeline_);
  const Factorisation removed(
      whitener->whiten(parts.basis().leftCols(huge ? parts.basis().cols() : parts.nuisance())),
      checkpoint, make_effects(absorbed_, timeline_.ones(), whitener.get()));
  const auto pieces = std::make_shared<const PanelDraws::Pieces>(
      panels_.split(removed.residual(whitener->whiten(residuals)).normalized(),
                    shared_shocks(fitted, *whitener, removed), removed.residual_df()));

  const auto innovations = [this, pieces, seed]() -> std::function<Tile&(std::uint64_t)> {
    return [this, pieces, shuffled = Shuffled(shuffler_, pieces->values, seed),
            joined = Tile()](std::uint64_t first_draw) mutable -> Tile& {
      return panels_.join(shuffled(first_draw), *pieces, shuffler_.kernels(), joined);
    };
  };
  return {residuals, data, within_memory(fitted, model_, timeline_), innovations};
}

Refit::Observed NullModelScheme::observe(const Vector& residuals,
                                         const Checkpoint& checkpoint) const {
  return refit_->observe(reduction_.of_columns(residuals),
                         reduction_.of_columns(partition().factors().residual(residuals)),
                         checkpoint);
}

// A null model mimics a huge effect by ever more unit roots, and its draws then look like the data.
// No true null gives such a likelihood ratio, so the draws can follow the full model instead.
bool NullModelScheme::is_beyond_reach(const Refit::Observed& likelihood) const {
  if (!(likelihood.ratio > 30 + 3 * static_cast<double>(partition().tested()))) {
    return false;
  }
  // But a full model may take one huge innovation for a step, by a unit root of its own.
  const auto persistence = [&](Parameters parameters) {
    return model_.family.name == "arma" ? view(parameters.first(model_.family.orders[0])).sum() : 0;
  };
  const bool mimics =
      persistence(likelihood.full_parameters) < persistence(likelihood.null_parameters) + 0.1;
  // Panels that share their shocks give it too.
  return (model_.least_squares && timeline_.series() == 1 && mimics) ||
         (family_->needs_care(likelihood.null_parameters) &&
          !family_->needs_care(likelihood.full_parameters));
}

// A few shared shocks can dominate an estimate and leave it far off, so in very short panels the
// draws follow the process of what each series has of its own.
std::optional<std::vector<double>> NullModelScheme::own_process(
    const Vector& residuals, const Checkpoint& checkpoint) const {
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

// What a shock to every series leaves in the residual innovations, for each period of the
// panels' calendar. Past a gap or a fitted level that is more than the period's own rows.
Matrix NullModelScheme::shared_shocks(Parameters null, const Whitener& whitener,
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

}  // namespace permlm::detail
