#include "permlm/mass.hpp"

#include <optional>
#include <tuple>
#include <utility>

#include "checks.hpp"
#include "dispatch.hpp"
#include "inference/adjustment.hpp"
#include "inference/mass_stopping.hpp"
#include "numbers.hpp"

namespace permlm {

using namespace detail;

Responses::Responses(MatrixView matrix)
    : data(matrix.values.data()),
      rows(matrix.rows),
      columns(matrix.columns),
      row_stride(sizeof(double)),
      column_stride(static_cast<std::ptrdiff_t>(matrix.rows * sizeof(double))) {
  require(matrix.values.size() == rows * columns, "bad_shape", "Y must hold rows x columns values");
}

MassTest::MassTest(const Design& design, const Hypothesis& hypothesis, const Errors& errors,
                   const TestOptions& options, const Progress& progress)
    : model_(std::make_shared<ResponseModel>(design, hypothesis, errors, options,
                                             select_kernels(options.instruction_set),
                                             Watch(progress).checkpoint())) {}

Tally MassTest::tally(const Responses& responses, const Shard& shard,
                      const RunOptions& options) const {
  Runner runner(options);
  const ResponseModel& model = held(model_);
  if (model.stop_after() > 0) return stopped_tally(model, responses, shard, runner).first;
  return ObservedResponses(model, responses, runner).tally(shard, runner);
}

MassResult MassTest::run(const Responses& responses, const RunOptions& options) const {
  const ResponseModel& model = held(model_);
  const Shuffler& shuffler = model.plan().shuffler();
  const bool stops = model.stop_after() > 0;
  Runner runner(options);
  std::optional<ObservedResponses> data;
  ResponseModel::Observation in_passing;
  if (!stops || options.executor) data.emplace(model, responses, runner);
  Tally found = runner(runner.whole(shuffler.draws()), [&](const Shard& shard) {
    if (data) return data->tally(shard, runner);
    Tally tally;
    std::tie(tally, in_passing) = stopped_tally(model, responses, shard, runner);
    return tally;
  });
  const std::size_t count = found.observed.size();
  require(found.extreme.size() == (stops ? 1 : 2) * count && count == responses.columns,
          "bad_tally", "the tally is of another test");

  auto [fits, outline] =
      model.describe(responses, data ? data->observation : in_passing, runner.preparing());
  MassResult result{
      .statistics = found.observed,
      .pvalues = std::vector(count, not_a_number),
      .pvalues_fwer = std::vector(count, not_a_number),
      .null_distribution = std::move(found.null_distribution),
      .statistic_name = outline.statistic_name,
      .tested_df = outline.tested_df,
      .residual_df = outline.residual_df,
      .draws = {outline.n_resamples, outline.exact, outline.shuffle, outline.grouping},
      .warnings = outline.warnings,
      .fits = std::move(fits),
      .method = outline.method,
      .holm = stops};
  if (stops) {
    result.pvalues = stopped_pvalues(model, found);
    result.pvalues_fwer = holm_bound(result.pvalues);
  } else if (data) {
    for (const Index j : data->order) {
      result.pvalues[j] = shuffler.pvalue(found.extreme[j]);
      result.pvalues_fwer[j] = shuffler.pvalue(found.extreme[count + j]);
    }
    step_down(data->order, result.pvalues_fwer);
  }
  result.pvalues_fdr = false_discovery_rate(result.pvalues);
  return result;
}

}  // namespace permlm
