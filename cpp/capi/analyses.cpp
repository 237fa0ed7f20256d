// The test, the table and the interval.
#include <variant>

#include "model.hpp"
#include "permlm/anova.hpp"
#include "permlm/doubts.hpp"
#include "permlm/interval.hpp"

namespace permlm::capi {
namespace {

Hypothesis hypothesis_of(const permlm_hypothesis* pointer, const Design& design) {
  const auto given = read(&required(pointer, "hypothesis"), "hypothesis",
                          PERMLM_THROUGH(permlm_hypothesis, alternative));
  const auto columns = static_cast<std::int64_t>(design.columns());
  const std::size_t count = bounded(given.count, "hypothesis.count", 1, columns);
  if ((given.columns == nullptr) == (given.contrasts == nullptr)) {
    refuse("bad_hypothesis", "give either hypothesis.columns or hypothesis.contrasts");
  }
  Hypothesis hypothesis{.values = copied(given.values, count),
                        .alternative = static_cast<Alternative>(
                            bounded(given.alternative, "hypothesis.alternative", 0, PERMLM_LESS))};
  for (std::size_t k = 0; k < count; ++k) {
    if (given.columns != nullptr) {
      hypothesis.columns.push_back(bounded(given.columns[k], "a tested column", 0, columns - 1));
    } else {
      hypothesis.contrasts.push_back(copied(given.contrasts + k * columns, design.columns()));
    }
  }
  return hypothesis;
}

/// A model, with the caller's options as the core takes them.
struct Analysis {
  Analysis(const permlm_model* handle, const permlm_options* pointer)
      : model(required(handle, "model")), design(model.data.design()) {
    if (const auto& cause = model.fit.degeneracy) throw Error(*cause);
    const auto given = read(pointer, "options", PERMLM_THROUGH(permlm_options, context));
    if (given.n_resamples != 0) {
      options.n_resamples = bounded(given.n_resamples, "options.n_resamples", 1);
    }
    options.stop_after = bounded(given.stop_after, "options.stop_after", 0, 1'000'000);
    options.shuffle =
        static_cast<Shuffle>(bounded(given.shuffle, "options.shuffle", 0, PERMLM_PERMUTE_AND_FLIP));
    options.robust = given.robust != 0;
    options.blocks = copied(given.blocks, design.regressors.rows);
    options.whole_blocks = given.whole_blocks != 0;
    options.clusters = copied(given.clusters, design.regressors.rows);

    // A test of clusters needs no more than a working model, so it takes the estimate.
    refitted = std::holds_alternative<CovarianceModel>(model.request) && given.plug_in == 0 &&
               options.clusters.empty();
    run.seed = given.seed;
    run.workers = static_cast<unsigned>(bounded(given.workers, "options.workers", 0, 4096));
    if (given.progress == nullptr) return;
    run.progress = [given](std::uint64_t done, std::uint64_t total) {
      return given.progress(given.context, done, total) == 0;
    };
  }

  [[nodiscard]] Errors errors() const { return refitted ? model.request : model.fit.covariance; }

  /// Adds what the residuals show and the test does not allow for.
  [[nodiscard]] Warnings with_doubts(Warnings warnings) const {
    const Family& family = model.fit.covariance.family;
    const DoubtOptions asked{
        .ordered = family.is_serial() || !design.steps.empty() || !design.times.empty() ||
                   model.period > 0,
        .period = model.period,
        .chooses_shuffle = refitted && family.automatic && options.blocks.empty()};
    for (const Diagnostic& doubt :
         doubts(model.data.response(), design, model.fit.covariance, asked, run.progress)) {
      if (!allows_for(options, design, doubt.code)) warnings.push_back(doubt);
    }
    return warnings;
  }

  const permlm_model& model;
  Design design;
  TestOptions options;
  RunOptions run;
  bool refitted = false;
};

permlm_table_row row_of(const AnovaRow& row, const Design& design) {
  return {.size = 0,
          .term = design.terms[row.term].name.c_str(),
          .df = static_cast<std::int64_t>(row.parametric.tested_df),
          .residual_df = static_cast<std::int64_t>(row.parametric.residual_df),
          .sum_sq = row.parametric.sum_sq,
          .f_statistic = row.parametric.statistic,
          .pvalue_parametric = row.parametric.pvalue(),
          .pvalue = row.permutation.pvalue};
}

}  // namespace
}  // namespace permlm::capi

permlm_status permlm_test(const permlm_model* model, const permlm_hypothesis* hypothesis,
                          const permlm_options* options, permlm_test_result* result,
                          permlm_report* report) {
  using namespace permlm::capi;
  return guarded(report, [&] {
    const auto size = stated_size(result, PERMLM_THROUGH(permlm_test_result, refitted), "result");
    const Analysis asked(model, options);
    const permlm::PermutationTest test(asked.design, hypothesis_of(hypothesis, asked.design),
                                       asked.errors(), asked.options, asked.run.progress);
    const auto found = test.run(model->data.response(), asked.run);
    auto warnings = asked.with_doubts(found.warnings);
    write(permlm_test_result{.size = 0,
                             .statistic = found.statistic,
                             .pvalue = found.pvalue,
                             .n_resamples = static_cast<std::int64_t>(found.n_resamples),
                             .exact = found.exact ? 1 : 0,
                             .refitted = asked.refitted ? 1 : 0},
          result, size);
    return warnings;
  });
}

permlm_status permlm_table(const permlm_model* model, int64_t type, const permlm_options* options,
                           permlm_table_row* rows, int64_t room, int64_t* count,
                           permlm_report* report) {
  using namespace permlm::capi;
  return guarded(report, [&] {
    const auto kind = static_cast<permlm::AnovaType>(bounded(type, "type", 1, 3));
    const Analysis asked(model, options);
    const auto tested = [](const permlm::Term& term) { return !term.variables.empty(); };
    if (!has_room(rows, room, std::ranges::count_if(asked.design.terms, tested), count)) {
      return permlm::Warnings();
    }
    const auto size = stated_size(rows, PERMLM_THROUGH(permlm_table_row, pvalue), "rows[0]");
    const auto table = permlm::Anova(asked.design, kind, asked.errors(), asked.options)
                           .run(model->data.response(), asked.run, &model->fit.covariance);
    auto warnings = asked.with_doubts(table.warnings);
    for (std::size_t k = 0; k < table.rows.size(); ++k) {
      write(row_of(table.rows[k], asked.design), reinterpret_cast<char*>(rows) + k * size, size);
    }
    return warnings;
  });
}

permlm_status permlm_interval(const permlm_model* model, const permlm_hypothesis* hypothesis,
                              double level, const permlm_options* options,
                              permlm_interval_result* result, permlm_report* report) {
  using namespace permlm::capi;
  return guarded(report, [&] {
    const auto size = stated_size(result, PERMLM_THROUGH(permlm_interval_result, high), "result");
    const Analysis asked(model, options);
    const permlm::InvertedTest test(asked.design, hypothesis_of(hypothesis, asked.design),
                                    asked.errors(), asked.options, level, asked.run.progress);
    const auto found = test.run(model->data.response(), asked.run);
    auto warnings = asked.with_doubts(found.warnings);
    write(permlm_interval_result{0, found.estimate, found.low, found.high}, result, size);
    return warnings;
  });
}
