#include "permlm/anova.hpp"

#include <algorithm>
#include <numeric>

#include "checks.hpp"
#include "dispatch.hpp"
#include "inference/plan.hpp"
#include "numbers.hpp"
#include "owned_design.hpp"
#include "permlm/fit.hpp"
#include "room.hpp"
#include "schemes/methods.hpp"
#include "schemes/terms.hpp"

namespace permlm {

using namespace detail;

namespace {

/// Testing a factor builds its indicators, which a table does not do past so many entries.
constexpr double most_tested_entries = 1e8;

/// A design of full rank, with the term's columns after those that it is adjusted for.
struct TermTest {
  enum class Role { earlier, tested, later };

  static TermTest of(const Design& whole, std::size_t term, AnovaType type, bool absorbs,
                     double copies, const Checkpoint& checkpoint) {
    std::vector<Role> roles(whole.columns(), Role::earlier);
    std::vector<std::size_t> wanted;
    for (std::size_t k = 0; k < whole.terms.size(); ++k) {
      const bool later = (type == AnovaType::one && k > term) ||
                         (type == AnovaType::two && contains(whole.terms[k], whole.terms[term]));
      if (k != term && !later) continue;
      for (const std::size_t column : whole.terms[k].columns) {
        roles[wanted.emplace_back(column)] = later ? Role::later : Role::tested;
      }
    }
    const double entries =
        static_cast<double>(wanted.size()) * static_cast<double>(whole.regressors.rows);
    require(whole.indicators.empty() || entries <= most_tested_entries, "too_wide",
            "its test would need a column for each of very many fixed effects");

    const Absorption absorption(whole, absorbs ? Absorbable::any : Absorbable::none, wanted);
    const auto columns = view(absorption.regressors());
    const auto role_of = [&](std::size_t place) { return roles[absorption.numbers()[place]]; };
    std::vector<std::size_t> order(columns.cols());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, role_of);

    require_room(absorption.regressors(), copies, 0);
    const Indices independent =
        Factorisation(select_columns(columns, order), checkpoint,
                      make_effects(absorption.factors(), Vector::Ones(columns.rows())))
            .kept();
    Hypothesis hypothesis{.name = whole.terms[term].name};
    std::vector<std::size_t> kept;
    for (const Index place : independent) {
      const Role role = role_of(order[place]);
      if (role == Role::tested) hypothesis.columns.push_back(kept.size());
      if (role == Role::later) hypothesis.later_columns.push_back(kept.size());
      kept.push_back(order[place]);
    }
    TermTest test{absorption.beside(select_columns(columns, kept)), hypothesis};
    test.design.terms = {{hypothesis.name, hypothesis.columns, whole.terms[term].variables}};
    return test;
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

  [[nodiscard]] TermTest test(std::size_t term, Runner& runner) const {
    const bool absorbs = absorbable(errors, options) != Absorbable::none;
    return TermTest::of(design.view(), term, type, absorbs, copies_in_test(design.view(), options),
                        runner.checkpoint());
  }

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
          "no_terms", "the model has no term but the intercept; test that with {permutation_test}");
  State state{OwnedDesign(design), type, errors, options};
  state.options.method = method_for(design, options.method);
  state_ = std::make_shared<const State>(std::move(state));
}

AnovaTable Anova::run(std::span<const double> response, const RunOptions& options,
                      const Covariance* estimate) const {
  const State& state = held(state_);
  const bool refits = std::holds_alternative<CovarianceModel>(state.errors);
  std::optional<Covariance> covariance;
  if (!refits || estimate != nullptr) covariance = refits ? *estimate : known_part(state.errors);
  const Statistic& statistic = statistic_for(state.design.view(), state.errors, state.options);

  Runner runner(options);
  AnovaTable table;
  std::vector<std::string> untestable;
  for (std::size_t term = 0; term < state.design.terms.size(); ++term) {
    if (state.design.terms[term].variables.empty()) continue;
    AnovaRow row{.term = term};
    try {
      const TermTest test = state.test(term, runner);
      const Design design = test.design.view();
      if (!covariance)
        covariance = fit(response, design, state.errors, options.progress).covariance;
      if (test.hypothesis.columns.empty()) {
        untestable.push_back(test.hypothesis.name);
        const Index dropped = Transform(*covariance, Timeline(design)).dropped();
        row.parametric.residual_df = row.permutation.residual_df =
            design.regressors.rows - design.columns() - dropped;
        row.parametric.statistic = row.permutation.statistic = row.permutation.pvalue =
            row.generalised_eta_squared = not_a_number;
        row.permutation.exact = true;
        row.permutation.method = state.options.method;
      } else {
        row.permutation = state.plan(test, runner).run(response, runner, term);
        row.parametric = f_test(response, design, test.hypothesis, *covariance, options.progress);
        if (!statistic.is_deviance() && row.permutation.tested_df == 1) square(row.permutation);
        // Whitening has taken out what the units' levels add.
        const bool has_units = covariance->family.random_intercept;
        const FTest sums = has_units
                               ? f_test(response, design, test.hypothesis, {}, options.progress)
                               : row.parametric;
        row.generalised_eta_squared = 1 / (1 + sums.unexplained_sum_sq / sums.sum_sq);
        if (has_units && state.options.clusters.empty()) {
          row.permutation.residual_df = row.parametric.residual_df;
        }
        if (state.type == AnovaType::three) {
          append(
              row.permutation.warnings,
              conditional_effects(state.design.view(), {state.design.terms[term].columns}, true));
        }
      }
    } catch (const Error& error) {
      // Fixed effects are seldom what a table is for, so they do not hold up the other terms.
      const Diagnostic& cause = error.diagnostic();
      if (cause.code != "too_wide" && cause.code != "too_few_clusters") throw;
      table.warnings.push_back({"term_left_out",
                                "'{term}' is left out of the table: " + cause.wording,
                                {text_field("term", state.design.terms[term].name)}});
      continue;
    }
    row.permutation.statistic_name = statistic.name(Form::joint, state.options);
    append(table.warnings, row.permutation.warnings);
    table.rows.push_back(std::move(row));
  }
  if (table.rows.empty()) throw Error(table.warnings.front());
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
  return state.plan(state.test(shard.stage, runner), runner).tally(response, shard, runner);
}

}  // namespace permlm
