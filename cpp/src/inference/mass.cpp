#include "permlm/mass.hpp"

#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "inference/adjustment.hpp"
#include "inference/mass_tally.hpp"
#include "kernels/dispatch.hpp"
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
                   const TestOptions& options, const Progress& progress) {
  require(options.method == Method::freedman_lane && !options.robust, "no_mass_form",
          "many responses are tested by freedman_lane with the plain statistic only");
  require(options.stop_after == 0, "needs_all_draws",
          "family-wise p-values need all the draws; leave out {stop_after}");
  // The many-response kernel needs every column.
  check_design(design);
  plan_ =
      std::make_shared<Plan>(with_all_columns(design).view(), hypothesis, errors, options,
                             select_kernels(options.instruction_set), Watch(progress).checkpoint());
  if (options.clusters.empty()) warnings_ = taken_as_known(known_part(errors));
}

Tally MassTest::tally(const Responses& responses, const Shard& shard,
                      const RunOptions& options) const {
  Runner runner(options);
  return tally_many(held(plan_), responses, shard, runner);
}

MassResult MassTest::run(const Responses& responses, const RunOptions& options) const {
  const Plan& plan = held(plan_);
  const Shuffler& shuffler = plan.shuffler();
  Runner runner(options);
  Tally found = runner(runner.whole(shuffler.draws()), [&](const Shard& shard) {
    return tally_many(plan, responses, shard, runner);
  });
  const std::size_t count = found.observed.size();
  require(found.extreme.size() == 2 * count, "bad_tally", "the tally is of another test");

  const TestResult outline = plan.outline();
  MassResult result{.statistics = found.observed,
                    .pvalues = std::vector(count, not_a_number),
                    .pvalues_fwer = std::vector(count, not_a_number),
                    .null_distribution = std::move(found.null_distribution),
                    .statistic_name = outline.statistic_name,
                    .tested_df = outline.tested_df,
                    .residual_df = outline.residual_df,
                    .draws = shuffler.draws(),
                    .warnings = outline.warnings};
  result.warnings.insert(result.warnings.end(), warnings_.begin(), warnings_.end());
  const Indices order = weakest_first(found.observed, plan.scheme().alternative());
  for (const Index j : order) {
    result.pvalues[j] = shuffler.pvalue(found.extreme[j]);
    result.pvalues_fwer[j] = shuffler.pvalue(found.extreme[count + j]);
  }
  step_down(order, result.pvalues_fwer);
  result.pvalues_fdr = false_discovery_rate(result.pvalues);

  std::vector<std::size_t> untested;
  for (std::size_t j = 0; j < count; ++j) {
    if (std::isnan(found.observed[j])) untested.push_back(j);
  }
  if (!untested.empty()) {
    result.warnings.push_back(
        {"untestable_responses",
         "these columns of Y are constant or fitted perfectly, so they get NaN "
         "and do not count in the adjustments: {columns}",
         {columns_field("columns", untested)}});
  }
  return result;
}

}  // namespace permlm
