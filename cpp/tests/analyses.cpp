// Tables, intervals, contrasts, trees of exchanges, shards and diagnostics.
#include <algorithm>
#include <set>

#include "check.hpp"
#include "permlm/permlm.hpp"
#include "problem.hpp"

using namespace permlm;
using check::near;

namespace {

/// Divides each shard in three, as an executor on other machines would.
template <class Analysis, class Data>
RunOptions in_shards(const Analysis& analysis, const Data& data) {
  return {.seed = 4, .keep_null_distribution = true, .executor = [&](const Shard& whole) {
            Shard part = whole;
            part.draws.end = 5;
            Tally all = analysis.tally(data, part, {.seed = 4});
            for (const std::uint64_t end : {std::uint64_t{22}, whole.draws.end}) {
              part.draws = {part.draws.end, end};
              all.merge(analysis.tally(data, part, {.seed = 4}));
            }
            return all;
          }};
}

const RunOptions& here() {
  static const RunOptions options{.seed = 4, .keep_null_distribution = true};
  return options;
}

}  // namespace

TEST(a_failed_check_shows_its_values) {
  CHECK(check::throws<std::runtime_error>([] { CHECK(1 + 1 == 3); }, "with 2 == 3"));
  CHECK(check::throws<std::runtime_error>([] { CHECK(near(0.5, 2, 1)); }, "with 0.5 for 2"));
}

TEST(shards_merge_to_the_whole_for_every_analysis) {
  const Regression data(30, 3);
  const std::vector<Term> terms{{"a", {1}, {"a"}}, {"b", {2}, {"b"}}};
  Design design = data.design();
  design.terms = terms;
  const TestOptions few{.n_resamples = 99};
  const auto& y = data.response;

  const PermutationTest test(design, {{1}}, ErrorModel::estimated(1, 0), few);
  CHECK(test.run(y, in_shards(test, y)).null_distribution == test.run(y, here()).null_distribution);
  const InvertedTest inverted(design, {{1}}, Covariance{}, few);
  CHECK(inverted.run(y, in_shards(inverted, y)).high == inverted.run(y, here()).high);
  const Anova anova(design, AnovaType::one, Covariance{}, few);
  CHECK(anova.run(y, in_shards(anova, y)).rows[1].permutation.null_distribution ==
        anova.run(y, here()).rows[1].permutation.null_distribution);
  const SerialTest serial(design, {.alternative = Alternative::two_sided, .n_resamples = 99});
  CHECK(serial.run(y, in_shards(serial, y)).pvalue == serial.run(y, here()).pvalue);

  const auto values = noise(150, 7);
  const Design many{{values, 30, 5}};
  const Responses responses(many.regressors);
  const MassTest mass(design, {{1}}, Covariance{}, few);
  CHECK(mass.run(responses, in_shards(mass, responses)).pvalues_fwer ==
        mass.run(responses, here()).pvalues_fwer);
  const MassTest stopping(design, {{1}}, Covariance{}, {.n_resamples = 99, .stop_after = 9});
  CHECK(stopping.run(responses, in_shards(stopping, responses)).pvalues ==
        stopping.run(responses, here()).pvalues);
  CHECK(check::throws([&] { MapTest(design, {{1}}, {{5}}, {}, Covariance{}, {.stop_after = 9}); },
                      "need all the draws"));
  const PcaTest pca({.sequential = true, .n_resamples = 99});
  CHECK(pca.run(many, in_shards(pca, many)).pvalues == pca.run(many, here()).pvalues);

  Tally first = test.tally(y, {{0, 5}}, {});
  CHECK(check::throws([&] { first.merge(test.tally(y, {{6, 9}}, {})); }, "in the order"));
  CHECK(check::throws([&] { (void)test.tally(y, {{0, 100}}, {}); }, "not among"));
}

TEST(a_contrast_is_a_coefficient_of_another_design) {
  // With x1 + x2 in the place of x2, the coefficient of x1 is b1 - b2.
  const Regression data(25, 3);
  Regression summed = data;
  for (std::size_t row = 0; row < 25; ++row)
    summed.regressors[50 + row] += data.regressors[25 + row];
  const Hypothesis contrast{.values = {0.2}, .contrasts = {{0, 1, -1}}};
  const TestResult direct = PermutationTest(data.design(), contrast).run(data.response);
  const TestResult other = PermutationTest(summed.design(), {{1}, {0.2}}).run(data.response);
  CHECK(near(direct.statistic, other.statistic, 1e-12));
  CHECK(direct.pvalue == other.pvalue);

  const Hypothesis redundant{.contrasts = {{0, 0.1, -0.3}, {0, 0.3, -0.9}}};
  CHECK(check::throws([&] { f_test(data.response, data.design(), redundant); }, "combination"));
}

TEST(the_f_tail_with_two_degrees_of_freedom_has_its_closed_form) {
  const FTest test{.statistic = 3, .tested_df = 2, .residual_df = 10};
  CHECK(near(test.pvalue(), std::pow(1 + 2 * 3 / 10.0, -5), 1e-12));
}

TEST(a_tree_of_three_pairs_has_the_arrangements_that_it_should) {
  const Regression data(6, 2);
  const std::vector<std::int64_t> pairs{7, 3, 5, 3, 7, 5};
  const auto distinct = [&](const Exchange& exchange, Shuffle shuffle, std::uint64_t draws) {
    const TestOptions options{.n_resamples = draws, .shuffle = shuffle, .exchange = exchange};
    const PermutationTest test(data.design(), {{1}}, {}, options);
    const auto sources = test.arrangements({0, test.draws().exact ? test.draws().count : 9000}, 1);
    std::set<std::vector<std::int64_t>> found;
    for (auto draw = sources.begin(); draw < sources.end(); draw += 6) {
      found.emplace(draw, draw + 6);
      CHECK(pairs[std::abs(draw[0]) - 1] == pairs[std::abs(draw[4]) - 1]);
    }
    return std::ssize(found);
  };
  const Exchange both{.levels = {{pairs, true}}};
  for (const std::uint64_t draws : {1, 9999}) {
    CHECK(distinct(Exchange::within(pairs), Shuffle::permute, draws) == 8);
    CHECK(distinct(Exchange::whole(pairs), Shuffle::permute, draws) == 6);
    CHECK(distinct(both, Shuffle::permute, draws) == 48);
    CHECK(distinct(both, Shuffle::flip, draws) == 8);
    CHECK(distinct(both, Shuffle::both, draws) == 384);
  }
}

TEST(errors_and_warnings_have_codes_and_fields) {
  Regression data(12, 3);
  const std::vector<std::string> names{"one", "x", "twice"};
  Design design = data.design();
  design.names = names;
  const TestOptions singles{.blocks = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}};
  const Warnings warnings = PermutationTest(design, {{1}}, {}, singles).run(data.response).warnings;
  CHECK(warnings.at(0).code == "constant_within_blocks");
  CHECK(warnings.at(0).message().starts_with("'x' is constant within each block"));

  const Fit estimated = fit(data.response, design, ErrorModel::estimated(1, 0));
  CHECK(fit(data.response, design, estimated.covariance).warnings.at(0).code ==
        "estimate_as_known");

  std::copy_n(&data.regressors[12], 12, &data.regressors[24]);
  Diagnostic found;
  try {
    fit(data.response, design);
  } catch (const Error& error) {
    found = error.diagnostic();
  }
  CHECK(found.code == "aliased_columns");
  CHECK(found.fields.at(0).numbers == std::vector{2.0});
  CHECK(found.fields.at(1).text == "'x'");
}
