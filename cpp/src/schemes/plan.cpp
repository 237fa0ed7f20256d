#include "schemes/plan.hpp"

#include <array>

#include "checks.hpp"
#include "schemes/blocks.hpp"
#include "schemes/terms.hpp"

namespace permlm::detail {
namespace {

void require_refitted_form(const CovarianceModel& model, const TestOptions& options) {
  require(
      options.clusters.empty(), "no_refitted_form",
      "with {clusters} the errors are not estimated anew in each draw; leave out {refit=true}, or "
      "give {errors} with their parameters");
  require(
      !options.robust || options.shuffle == Shuffle::automatic || options.shuffle == Shuffle::flip,
      "robust_permutes",
      "with refitted errors {robust=true} keeps each innovation in its place, and flips its sign; "
      "leave out {shuffle}");
  if (options.method == Method::freedman_lane) return;
  constexpr std::array methods{"freedman_lane", "manly",     "kennedy",
                               "levin_robbins", "ter_braak", "draper_stoneman",
                               "dekker",        "huh_jhun",  "edgington"};
  const std::string method = methods.at(static_cast<int>(options.method));
  throw Error(
      {"no_refitted_form",
       "{method=" + method +
           "} has no refitted form: refitting recolours the reduced model's innovations and "
           "compares likelihoods, which only freedman_lane does. Pass {refit=false} to "
           "take the estimated {errors} errors as known, which rejects too often in short "
           "series",
       {text_field("errors", find_family(model.family)->name())}});
}

}  // namespace

std::string statistic_name(const Errors& errors, const TestOptions& options, Index tested,
                           Alternative alternative, bool squared) {
  if (std::holds_alternative<CovarianceModel>(errors)) {
    return alternative == Alternative::two_sided ? "LR" : "signed root LR";
  }
  const std::string kind = !options.clusters.empty() ? "cluster-robust "
                           : options.robust          ? "robust "
                                                     : "";
  return kind + (tested == 1 && !squared ? "t" : "F");
}

// The other schemes need every column.
Absorbable absorbable(const Errors& errors, const TestOptions& options) {
  return options.method == Method::freedman_lane ? absorbable(errors) : Absorbable::none;
}

Plan::Plan(const Design& design, const Hypothesis& hypothesis, const Errors& errors,
           const TestOptions& options, const Kernels& kernels, const Checkpoint& checkpoint)
    : Plan(ColumnForm(design, hypothesis, absorbable(errors, options)), design, hypothesis, errors,
           with_method(options, design, hypothesis, errors), kernels, checkpoint) {}

// Errors that are to be estimated are left in the data, for each draw to estimate.
Plan::Plan(const ColumnForm& form, const Design& design, const Hypothesis& hypothesis,
           const Errors& errors, const TestOptions& options, const Kernels& kernels,
           const Checkpoint& checkpoint)
    : timeline_(design),
      transform_(known_part(errors), timeline_),
      null_effect_(form.null_effect()),
      statistic_name_(statistic_name(errors, options, std::ssize(form.hypothesis().columns),
                                     hypothesis.alternative)),
      method_(options.method),
      stop_after_(options.stop_after),
      warnings_(conditional_effects(design, hypothesis)) {
  const auto warn = [&](const Warnings& more) {
    warnings_.insert(warnings_.end(), more.begin(), more.end());
  };
  check_errors(design, errors);
  Exchange given = exchange_for(design, hypothesis, options);
  const bool serial = std::visit([](const auto& which) { return which.family.is_serial(); },
                                 static_cast<const Errors::variant&>(errors));
  if (design.times.empty() && !serial) warn(match_rows(form, given));
  Exchange exchange = given;
  for (Exchange::Level& level : exchange.levels) level.labels = transform_.kept(level.labels);
  if (transform_.dropped() > 0) exchange.places.clear();

  const Matrix columns = transform_(view(form.design().regressors));
  scheme_ = scheme_for({columns, transform_.effects(form.absorption().factors()), design, form,
                        exchange, options, kernels, checkpoint},
                       errors);
  warn(scheme_->warnings());
  warn(block_warnings(form, given, shuffler()));
}

std::unique_ptr<Scheme> Plan::scheme_for(const Problem& problem, const Errors& errors) const {
  const TestOptions& options = problem.options;
  if (!problem.design.strata.empty()) return stratum_scheme(problem);
  require(options.method != Method::rd && options.method != Method::rde, "no_strata",
          "{method=rd} and {method=rde} are for repeated measures; add a term such as "
          "Error(subject / visit) to the formula");
  if (const auto* model = std::get_if<CovarianceModel>(&errors)) {
    require_refitted_form(*model, options);
    return refitted_scheme(problem, *model, timeline_);
  }
  if (!options.clusters.empty()) return cluster_scheme(problem, transform_.kept(options.clusters));
  const bool regressors =
      options.method == Method::draper_stoneman || options.method == Method::dekker;
  return regressors ? regressor_scheme(problem) : response_scheme(problem);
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

TestResult Plan::run(std::span<const double> response, Runner& runner, std::size_t stage) const {
  Shard all = runner.whole(shuffler().draws());
  all.stage = stage;
  all.stop_after = shuffler().exact() ? 0 : stop_after_;
  Tally found = runner(all, [&](const Shard& shard) { return tally(response, shard, runner); });
  TestResult result = outline();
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
