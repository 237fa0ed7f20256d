#include "schemes/plan.hpp"

#include <array>
#include <unordered_map>

#include "checks.hpp"
#include "schemes/terms.hpp"

namespace permlm::detail {
namespace {

void require_refitted_form(const CovarianceModel& model, const TestOptions& options) {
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

bool constant_within(const Matrix& columns, const std::vector<std::int64_t>& blocks) {
  std::unordered_map<std::int64_t, Index> first_rows;
  for (Index row = 0; row < columns.rows(); ++row) {
    const Index first = first_rows.try_emplace(blocks[row], row).first->second;
    if (columns.row(row) != columns.row(first)) return false;
  }
  return true;
}

}  // namespace

std::string statistic_name(const Errors& errors, const TestOptions& options, Index tested,
                           Alternative alternative, bool squared) {
  if (std::holds_alternative<CovarianceModel>(errors)) {
    return alternative == Alternative::two_sided ? "LR" : "signed root LR";
  }
  return std::string(options.robust ? "robust " : "") + (tested == 1 && !squared ? "t" : "F");
}

Plan::Plan(const Design& design, const Hypothesis& hypothesis, const Errors& errors,
           const TestOptions& options, const Kernels& kernels, const Checkpoint& checkpoint)
    : Plan(ColumnForm(design, hypothesis), design, hypothesis, errors, options, kernels,
           checkpoint) {}

// Errors that are to be estimated are left in the data, for each draw to estimate.
Plan::Plan(const ColumnForm& form, const Design& design, const Hypothesis& hypothesis,
           const Errors& errors, const TestOptions& options, const Kernels& kernels,
           const Checkpoint& checkpoint)
    : timeline_(design),
      transform_(known_part(errors), timeline_),
      null_effect_(form.null_effect()),
      statistic_name_(statistic_name(errors, options, std::ssize(form.hypothesis().columns),
                                     hypothesis.alternative)),
      warnings_(conditional_effects(design, hypothesis)) {
  const Exchange given = exchange_for(design, hypothesis, options);
  Exchange exchange = given;
  for (Exchange::Level& level : exchange.levels) level.labels = transform_.kept(level.labels);

  const Matrix whitened = transform_(view(form.design().regressors));
  const MatrixIn columns = whitened;
  const Problem problem{columns, design, form.hypothesis(), exchange, options, kernels, checkpoint};
  if (const auto* model = std::get_if<CovarianceModel>(&errors)) {
    require_refitted_form(*model, options);
    scheme_ = refitted_scheme(problem, estimable_family(*model), timeline_);
  } else if (options.method == Method::draper_stoneman || options.method == Method::dekker) {
    scheme_ = regressor_scheme(problem);
  } else {
    scheme_ = response_scheme(problem);
  }
  warn_if_powerless(form, given);
}

void Plan::warn_if_powerless(const ColumnForm& form, const Exchange& exchange) {
  const Hypothesis& hypothesis = form.hypothesis();
  const bool within = exchange.levels.size() == 1 && !exchange.levels[0].moves;
  if (within && shuffler().shuffle() == Shuffle::permute &&
      constant_within(select_columns(view(form.design().regressors), hypothesis.columns),
                      exchange.levels[0].labels)) {
    warnings_.push_back(
        {"constant_within_blocks",
         "{tested} is constant within each block, so shuffling within blocks cannot "
         "test it; pass {whole_blocks=true}",
         {tested_field(form.design(), hypothesis)}});
  } else if (shuffler().exact() && shuffler().draws().count == 1) {
    warnings_.push_back(
        {"one_arrangement",
         "no shuffle changes these data, so p is 1; blocks exchange only with blocks "
         "of their size, and {shuffle=flip} gives signs instead"});
  }
}

std::optional<Vector> Plan::prepare(const VectorIn& response) const {
  if (response.minCoeff() == response.maxCoeff()) return std::nullopt;
  Vector whitened = transform_(response - null_effect_);
  if (scheme_->partition().factors().spans(whitened)) return std::nullopt;
  shrink(whitened, length(whitened));
  return whitened;
}

Trial Plan::trial(std::span<const double> response, std::uint64_t seed,
                  const Checkpoint& checkpoint) const {
  check_response(response, rows());
  const auto prepared = prepare(view(response));
  if (!prepared) throw Error(no_variation());
  require(prepared->allFinite(), "overflow",
          "the response less the null values overflows; rescale the data");
  return scheme_->trial(*prepared, seed, checkpoint);
}

Tally Plan::tally(std::span<const double> response, const Shard& shard, Runner& runner) const {
  const Workers workers = runner.workers(shard, shuffler().draws());
  return detail::tally(trial(response, runner.seed(), runner.checkpoint()), shuffler(), shard,
                       workers);
}

TestResult Plan::outline() const {
  return {.n_resamples = shuffler().draws().count,
          .exact = shuffler().exact(),
          .shuffle = shuffler().shuffle(),
          .null_distribution = {},
          .statistic_name = statistic_name_,
          .tested_df = static_cast<std::size_t>(scheme_->partition().tested()),
          .residual_df = static_cast<std::size_t>(scheme_->partition().residual_df()),
          .warnings = warnings_};
}

TestResult Plan::run(std::span<const double> response, Runner& runner, std::size_t stage) const {
  Shard all = runner.whole(shuffler().draws());
  all.stage = stage;
  Tally found = runner(all, [&](const Shard& shard) { return tally(response, shard, runner); });
  TestResult result = outline();
  result.statistic = found.observed.front();
  result.pvalue = shuffler().pvalue(found.extreme.front());
  result.null_distribution = std::move(found.null_distribution);
  return result;
}

}  // namespace permlm::detail
