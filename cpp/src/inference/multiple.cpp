#include "permlm/multiple.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <tuple>

#include "checks.hpp"
#include "dispatch.hpp"
#include "inference/adjustment.hpp"
#include "inference/joint_trial.hpp"
#include "owned_design.hpp"
#include "permlm/mass.hpp"
#include "schemes/blocks.hpp"
#include "schemes/methods.hpp"
#include "schemes/terms.hpp"

namespace permlm {

using namespace detail;

namespace {

/// A shared shuffle needs every column, which is worth building for a few indicators.
OwnedDesign design_for(const Design& design, const Errors& errors) {
  const bool few = design.columns() <= 64 && design.regressors.rows <= 100'000;
  return few && std::holds_alternative<Covariance>(errors) ? with_all_columns(design)
                                                           : OwnedDesign(design);
}

std::vector<double> by_holm(const std::vector<TestResult>& tests,
                            const std::vector<Indices>& families) {
  std::vector<double> adjusted(tests.size());
  for (const Indices& members : families) {
    std::vector<double> own;
    for (const Index j : members) own.push_back(tests[j].pvalue);
    own = holm_bound(own);
    for (std::size_t k = 0; k < own.size(); ++k) adjusted[members[k]] = own[k];
  }
  return adjusted;
}

}  // namespace

/// A shard's stage is 0 for all tests together, and else the number of one, counted from 1.
struct MultipleTest::State {
  OwnedDesign design;
  std::vector<Hypothesis> hypotheses;
  Errors errors;
  TestOptions options;
  std::vector<Indices> families;  ///< Empty if nothing is adjusted.

  [[nodiscard]] std::shared_ptr<const Plan> plan(std::size_t number, Runner& runner) const {
    return std::make_shared<Plan>(design.view(), hypotheses[number], errors, options,
                                  select_kernels(options.instruction_set), runner.checkpoint());
  }

  /// Nothing if the tests cannot run together, or would gain nothing by it.
  [[nodiscard]] std::optional<JointTrial> together(std::span<const double> response,
                                                   Runner& runner) const {
    // Whole blocks match their rows by the nuisance columns, which differ from test to test.
    const bool may_share = design.indicators.empty() && !options.whole_blocks &&
                           options.exchange.rows_move &&
                           rules_of(options.method).allows(shared_draws) &&
                           std::holds_alternative<Covariance>(errors) && !errors.least_squares();
    if (hypotheses.size() == 1 || options.stop_after > 0 || (families.empty() && !may_share)) {
      return {};
    }
    const auto first = plan(0, runner);
    if (may_share && first->scheme().shuffles_plain_residuals()) {
      const Index vectors = std::min(std::ssize(hypotheses), design.regressors.cols());
      if (static_cast<double>(first->rows() * vectors) > JointTrial::most_entries) return {};
      return sharing(first, response, runner);
    }
    if (families.empty()) return {};
    JointTrial joint;
    for (std::size_t j = 0; j < hypotheses.size(); ++j) {
      if (!joint.add(j == 0 ? first : plan(j, runner), response, runner)) return {};
    }
    return joint;
  }

  /// One plan serves for all the tests that flip signs, and one for the others.
  [[nodiscard]] std::optional<JointTrial> sharing(const std::shared_ptr<const Plan>& first,
                                                  std::span<const double> response,
                                                  Runner& runner) const {
    std::ignore = first->checked(response);
    const Design whole = design.view();
    const WholeModel model(whole, known_part(errors), response, runner.checkpoint());
    const Exchange exchange = given_exchange(whole, options);
    const auto plan_of = [&](Index j) { return j == 0 ? first : plan(j, runner); };
    struct Group {
      std::shared_ptr<const Plan> plan;
      Indices members;
      std::vector<Restriction> restrictions;
      std::vector<TestResult> outlines;
    };
    std::map<Shuffle, Group> groups;
    JointTrial joint;
    Indices places;
    for (Index j = 0; j < std::ssize(hypotheses); ++j) {
      runner.checkpoint()();
      const ColumnForm form(whole, hypotheses[j], Absorbable::none);
      auto restriction = model.restriction(hypotheses[j]);
      if (!restriction) {
        if (!joint.add(plan_of(j), response, runner)) return {};
        places.push_back(j);
        continue;
      }
      Group& group = groups[resolve_shuffle(options.shuffle, model.basis * restriction->direction)];
      if (!group.plan) group.plan = plan_of(j);
      group.members.push_back(j);
      group.restrictions.push_back(std::move(*restriction));
      Warnings& warnings = group.outlines.emplace_back(group.plan->outline()).warnings;
      warnings = conditional_effects(whole, hypotheses[j]);
      append(warnings, block_warnings(form, exchange, group.plan->shuffler()));
    }
    const bool reduced = rules_of(options.method).shuffles == Shuffles::reduced_residuals;
    for (const auto& [shuffle, group] : groups) {
      SharedShuffle shared(model, group.restrictions, reduced, group.plan->shuffler());
      if (!joint.add(group.plan, std::move(shared), group.outlines)) return {};
      places.insert(places.end(), group.members.begin(), group.members.end());
    }
    joint.arrange(places);
    return joint;
  }
};

MultipleTest::MultipleTest(const Design& design, std::vector<Hypothesis> hypotheses,
                           const Errors& errors, const TestOptions& options,
                           std::span<const std::int64_t> families) {
  check_design(design);
  const auto single = [](const Hypothesis& one) {
    return one.columns.size() + one.contrasts.size() == 1;
  };
  require(!hypotheses.empty() && std::ranges::all_of(hypotheses, single), "bad_hypothesis",
          "give one or more hypotheses, each about one coefficient or one contrast");
  require(families.empty() || families.size() == hypotheses.size(), "bad_shape",
          "the families must be empty or have a label for each hypothesis");
  state_ = std::make_shared<const State>(
      State{design_for(design, errors), std::move(hypotheses), errors, options,
            families.empty() ? std::vector<Indices>() : rows_by_label(label_tuples({families}))});
}

MultipleResult MultipleTest::run(std::span<const double> response,
                                 const RunOptions& options) const {
  const State& state = held(state_);
  const std::size_t count = state.hypotheses.size();
  const bool adjusts = !state.families.empty();
  Runner runner(options);
  MultipleResult result;
  const auto joint = state.together(response, runner);
  if (!joint) {
    for (std::size_t j = 0; j < count; ++j) {
      result.tests.push_back(state.plan(j, runner)->run(response, runner, j + 1));
      append(result.warnings, result.tests.back().warnings);
    }
    if (adjusts) result.pvalues_fwer = by_holm(result.tests, state.families);
    result.holm = adjusts && count > 1;
    return result;
  }

  const Shuffler& shuffler = joint->shuffler();
  const Tally found = runner(runner.whole(shuffler.draws(), count / 10 + 1), [&](const Shard& all) {
    return joint->tally(state.families, all, runner);
  });
  require(found.extreme.size() == 2 * count, "bad_tally", "the tally is of another test");
  const auto kept = view({found.null_distribution, count, found.null_distribution.size() / count});
  for (std::size_t j = 0; j < count; ++j) {
    TestResult& test = result.tests.emplace_back(joint->outline(static_cast<Index>(j)));
    append(result.warnings, test.warnings);
    test.statistic = found.observed[j];
    test.pvalue = shuffler.pvalue(found.extreme[j]);
    const auto own = kept.row(static_cast<Index>(j));
    if (own.size() > 0) test.null_distribution.assign(own.begin(), own.end());
    if (adjusts) result.pvalues_fwer.push_back(shuffler.pvalue(found.extreme[count + j]));
  }
  for (const Indices& members : state.families) {
    step_down(joint->weakest_first(members), result.pvalues_fwer);
  }
  return result;
}

Tally MultipleTest::tally(std::span<const double> response, const Shard& shard,
                          const RunOptions& options) const {
  const State& state = held(state_);
  require(shard.stage <= state.hypotheses.size(), "bad_range", "the shard is of other tests");
  Runner runner(options);
  if (shard.stage > 0) return state.plan(shard.stage - 1, runner)->tally(response, shard, runner);
  const auto joint = state.together(response, runner);
  if (!joint) throw Error({"bad_range", "the shard is of other tests"});
  return joint->tally(state.families, shard, runner);
}

}  // namespace permlm
