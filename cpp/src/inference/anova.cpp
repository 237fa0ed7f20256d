#include "permlm/anova.hpp"

#include <algorithm>
#include <numeric>

#include "checks.hpp"
#include "kernels/dispatch.hpp"
#include "numbers.hpp"
#include "owned_design.hpp"
#include "permlm/fit.hpp"
#include "schemes/plan.hpp"
#include "schemes/terms.hpp"

namespace permlm {

using namespace detail;

namespace {

/// A design of full rank, with the term's columns after those that it is adjusted for.
struct TermTest {
  TermTest(const OwnedDesign& whole, std::size_t term, AnovaType type, const Checkpoint& checkpoint)
      : design(whole) {
    enum class Role { earlier, tested, later };
    std::vector<Role> roles(whole.regressors.cols(), Role::earlier);
    for (std::size_t k = 0; k < whole.terms.size(); ++k) {
      const bool later = (type == AnovaType::one && k > term) ||
                         (type == AnovaType::two && contains(whole.terms[k], whole.terms[term]));
      for (const std::size_t column : whole.terms[k].columns) {
        if (k == term || later) roles[column] = later ? Role::later : Role::tested;
      }
    }
    std::vector<std::size_t> order(roles.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t column) { return roles[column]; });

    const Factorisation factors(select_columns(whole.regressors, order), checkpoint);
    std::vector<std::size_t> kept;
    design.names.clear();
    for (const Index place : factors.kept()) {
      const Role role = roles[order[place]];
      if (role == Role::tested) hypothesis.columns.push_back(kept.size());
      if (role == Role::later) hypothesis.later_columns.push_back(kept.size());
      kept.push_back(order[place]);
    }
    hypothesis.name = whole.terms[term].name;
    design.regressors = select_columns(whole.regressors, kept);
    design.terms = {{hypothesis.name, hypothesis.columns, whole.terms[term].variables}};
  }

  OwnedDesign design;
  Hypothesis hypothesis;
};

void square(TestResult& result) {
  result.statistic *= result.statistic;
  for (double& value : result.null_distribution) value *= value;
}

}  // namespace

struct Anova::State {
  OwnedDesign design;
  AnovaType type;
  Errors errors;
  TestOptions options;

  [[nodiscard]] Plan plan(const TermTest& test, Runner& runner) const {
    return {test.design.view(),
            test.hypothesis,
            errors,
            options,
            select_kernels(options.instruction_set),
            runner.checkpoint()};
  }
};

Anova::Anova(const Design& design, AnovaType type, const Errors& errors,
             const TestOptions& options) {
  check_design(design);
  require(std::ranges::any_of(design.terms, [](const Term& t) { return !t.variables.empty(); }),
          "no_terms", "the model has no term but the intercept; test that with permutation_test");
  state_ = std::make_shared<const State>(State{OwnedDesign(design), type, errors, options});
}

AnovaTable Anova::run(std::span<const double> response, const RunOptions& options,
                      const Covariance* estimate) const {
  const State& state = held(state_);
  const bool refits = std::holds_alternative<CovarianceModel>(state.errors);
  std::optional<Covariance> covariance;
  if (!refits || estimate != nullptr) covariance = refits ? *estimate : known_part(state.errors);

  Runner runner(options);
  AnovaTable table;
  std::vector<std::string> untestable;
  for (std::size_t term = 0; term < state.design.terms.size(); ++term) {
    if (state.design.terms[term].variables.empty()) continue;
    const TermTest test(state.design, term, state.type, runner.checkpoint());
    const Design design = test.design.view();
    if (!covariance) covariance = fit(response, design, state.errors, options.progress).covariance;

    AnovaRow& row = table.rows.emplace_back(AnovaRow{.term = term});
    if (test.hypothesis.columns.empty()) {
      untestable.push_back(test.hypothesis.name);
      const Index dropped = Transform(*covariance, Timeline(design)).dropped();
      row.parametric.residual_df = row.permutation.residual_df =
          design.regressors.rows - design.regressors.columns - dropped;
      row.parametric.statistic = row.permutation.statistic = row.permutation.pvalue = not_a_number;
      row.permutation.exact = true;
    } else {
      row.permutation = state.plan(test, runner).run(response, runner, term);
      row.parametric = f_test(response, design, test.hypothesis, *covariance, options.progress);
      if (!refits && row.permutation.tested_df == 1) square(row.permutation);
    }
    row.permutation.statistic_name =
        statistic_name(state.errors, state.options, 1, Alternative::two_sided, true);
    const Warnings& own = row.permutation.warnings;
    table.warnings.insert(table.warnings.end(), own.begin(), own.end());
  }
  if (!untestable.empty()) {
    table.warnings.push_back(
        {"untestable_terms",
         "untestable, since the other terms leave no degrees of freedom: {terms}",
         {text_field("terms", listed(untestable))}});
  }
  return table;
}

Tally Anova::tally(std::span<const double> response, const Shard& shard,
                   const RunOptions& options) const {
  const State& state = held(state_);
  require(shard.stage < state.design.terms.size(), "bad_range", "the shard is of another table");
  Runner runner(options);
  const TermTest test(state.design, shard.stage, state.type, runner.checkpoint());
  return state.plan(test, runner).tally(response, shard, runner);
}

}  // namespace permlm
