#include "inference/plan.hpp"

#include "checks.hpp"
#include "families/families.hpp"
#include "room.hpp"
#include "schemes/blocks.hpp"
#include "schemes/methods.hpp"
#include "schemes/terms.hpp"

namespace permlm::detail {
namespace {

Form form_of(const Hypothesis& hypothesis) {
  if (hypothesis.columns.size() > 1) return Form::joint;
  return hypothesis.alternative == Alternative::two_sided ? Form::two_sided : Form::one_sided;
}

}  // namespace

double copies_in_test(const Design& design, const TestOptions& options) {
  const bool usual =
      absorbs_effects(options.method) && options.clusters.empty() && design.strata.empty();
  return usual ? 3 : 2;
}

Absorbable absorbable(const Errors& errors, const TestOptions& options) {
  return absorbs_effects(options.method) ? absorbable(errors) : Absorbable::none;
}

Plan::Plan(const Design& design, const Hypothesis& hypothesis, const Errors& errors,
           const TestOptions& options, const Kernels& kernels, const Checkpoint& checkpoint,
           const Statistic* statistic)
    : Plan(ColumnForm(design, hypothesis, absorbable(errors, options)), design, hypothesis, errors,
           with_method(options, design, hypothesis, errors), kernels, checkpoint, statistic) {}

// Errors that are to be estimated are left in the data, as they are for least squares.
Plan::Plan(const ColumnForm& form, const Design& design, const Hypothesis& hypothesis,
           const Errors& errors, TestOptions options, const Kernels& kernels,
           const Checkpoint& checkpoint, const Statistic* statistic)
    : timeline_(design),
      transform_(whitening_part(errors), timeline_),
      null_effect_(form.null_effect()),
      statistic_(statistic != nullptr ? *statistic : statistic_for(design, errors, options)),
      statistic_name_(statistic_.name(form_of(form.hypothesis()), options)),
      method_(options.method),
      stop_after_(options.stop_after),
      warnings_(conditional_effects(design, hypothesis)) {
  check_errors(design, errors);
  require_room(form.design().regressors,
               copies_in_test(design, options) + (transform_.is_identity() ? 0 : 1), lanes + 2);
  const auto* model = std::get_if<CovarianceModel>(&errors);
  Exchange given = given_exchange(design, options);
  if (rules_of(method_).allows(within_factors)) {
    given = within_other_factors(design, hypothesis, given);
  }
  require_allowed(options, design, given, errors.least_squares(),
                  model != nullptr ? find_family(model->family)->name() : "");
  require(refits(errors, options) == (model != nullptr), "needs_estimate",
          "this test has no fit of its own, so it cannot take {refit=false}; give it the fit's "
          "covariance, or use a Model");
  if (design.times.empty() && !errors.family().is_serial()) {
    append(warnings_, match_rows(form, given));
  }
  Exchange exchange = given;
  for (Exchange::Level& level : exchange.levels) level.labels = transform_.kept(level.labels);
  if (transform_.dropped() > 0) exchange.places.clear();
  if (!options.clusters.empty()) options.clusters = transform_.kept(options.clusters);

  const auto given_columns = view(form.design().regressors);
  const Matrix changed = transform_.is_identity() ? Matrix() : transform_(given_columns);
  const MatrixIn columns = transform_.is_identity() ? MatrixIn(given_columns) : MatrixIn(changed);
  scheme_ = statistic_.scheme({columns, transform_.effects(form.absorption().factors()), design,
                               form, errors, timeline_, exchange, options, kernels, checkpoint});
  method_ = scheme_->own_method().value_or(method_);
  append(warnings_, scheme_->warnings());
  append(warnings_, block_warnings(form, given, shuffler()));
}

Matrix Plan::whitened(const MatrixIn& responses) const {
  return transform_(responses.colwise() - null_effect_);
}

std::optional<Vector> Plan::prepare(const VectorIn& response) const {
  if (response.minCoeff() == response.maxCoeff()) return std::nullopt;
  Vector prepared = whitened(response);
  if (scheme_->partition().factors().spans(prepared)) return std::nullopt;
  shrink(prepared, length(prepared));
  return prepared;
}

Vector Plan::checked(std::span<const double> response) const {
  check_response(response, rows());
  auto prepared = prepare(view(response));
  if (!prepared) throw Error(no_variation());
  require(prepared->allFinite(), "overflow",
          "the response less the null values overflows; rescale the data");
  return std::move(*prepared);
}

Tally Plan::tally(std::span<const double> response, const Shard& shard, Runner& runner) const {
  const Workers workers = runner.workers(shard, shuffler().draws());
  return detail::tally(scheme_->trial(checked(response), runner.seed(), runner.checkpoint()),
                       shuffler(), shard, workers);
}

TestResult Plan::outline() const {
  return {.n_resamples = shuffler().draws().count,
          .exact = shuffler().exact(),
          .shuffle = shuffler().shuffle(),
          .null_distribution = {},
          .statistic_name = statistic_name_,
          .tested_df = static_cast<std::size_t>(scheme_->partition().tested()),
          .residual_df = static_cast<std::size_t>(scheme_->residual_df()),
          .warnings = warnings_,
          .grouping = shuffler().draws().grouping,
          .method = method_};
}

TestResult Plan::outline(const MatrixIn& responses) const {
  TestResult result = outline();
  if (scheme_->checks()) append(result.warnings, scheme_->check(whitened(responses)));
  return result;
}

TestResult Plan::run(std::span<const double> response, Runner& runner, std::size_t stage) const {
  Shard all = runner.whole(shuffler().draws());
  all.stage = stage;
  all.stop_after = shuffler().exact() ? 0 : stop_after_;
  Tally found = runner(all, [&](const Shard& shard) { return tally(response, shard, runner); });
  TestResult result = outline(view(response));
  result.statistic = found.observed.front();
  result.pvalue = shuffler().pvalue(found.extreme.front());
  result.null_distribution = std::move(found.null_distribution);
  result.stopped = all.stop_after > 0 && found.earliest.size() >= all.stop_after;
  if (result.stopped) {
    result.n_resamples = found.earliest[all.stop_after - 1] + 1;
    result.pvalue = static_cast<double>(all.stop_after) / static_cast<double>(result.n_resamples);
    if (all.keep) result.null_distribution.resize(result.n_resamples);
    result.null_distribution.shrink_to_fit();
  }
  return result;
}

}  // namespace permlm::detail
