#include "permlm/interval.hpp"

#include <cmath>
#include <map>
#include <numbers>
#include <optional>

#include "checks.hpp"
#include "inference/crossing.hpp"
#include "kernels/dispatch.hpp"
#include "numbers.hpp"
#include "owned_design.hpp"
#include "permlm/fit.hpp"
#include "quadform/root.hpp"
#include "schemes/plan.hpp"

namespace permlm {

using namespace detail;

namespace {

/// In standard errors from the estimate. A value this far out that is not rejected stands for all.
constexpr double far = 1e5;

/// Gives the tally of the value so many standard errors from the estimate.
using Tester = std::function<Tally(double, Shard)>;

/// Positive where the value so many standard errors from the estimate is not rejected.
using Margin = std::function<double(double)>;

// The refitted test peaks at its own estimate, which need not be the model's.
double accepted_start(const Margin& margin, double level) {
  for (int k = 0; k < 200; ++k) {
    for (const double distance : {k / 20.0, -k / 20.0}) {
      if (margin(distance) > 0) return distance;
    }
  }
  throw Error({"all_rejected",
               "the test rejects every value near the estimate at {level} {value}; raise the level",
               {number_field("value", level)}});
}

/// The values that are not rejected may have gaps: far from a trend's estimate, the null model
/// turns to a rho near 1, and p rises again. So a search steps out by 2, 5, 11, ... until one is
/// rejected.
double end_of(const Margin& margin, double start, double side) {
  if (margin(side * far) > 0) return side * infinity;
  double inside = start;
  double outside = start + 2 * side;
  while (margin(outside) > 0) {
    inside = outside;
    outside = side * std::min(std::abs(2 * outside - start) + 1, far);
  }
  return find_jump(margin, inside, outside, 1e-6);
}

/// The quick way to an end of a refitted test, whose draws are dear. Nothing where it does not
/// apply: the estimate is rejected, a far value may not be, or the draws do not settle.
class QuickEnds {
 public:
  /// A value is rejected if fewer than `needed` draws are as extreme as the data.
  QuickEnds(const Tester& test, const Draws& draws, std::uint64_t needed)
      : test_(test), count_(draws.count), needed_(needed) {
    // Below these draws a plain search is quick, and above them their statistics take much memory.
    applies_ = !draws.exact && count_ >= 99 && count_ <= 10'000'000 && needed > 0 && accepts(0);
  }

  [[nodiscard]] std::optional<double> operator()(double side, double level) const {
    if (!applies_ || may_accept(side * far)) return std::nullopt;
    const auto standing = [&](double distance) {
      const Tally found = test_(side * distance, {.draws = {0, count_}, .keep = true});
      const double observed = std::sqrt(found.observed.front());
      return Standing{observed, view(found.null_distribution).array().sqrt() - observed};
    };
    // A tenth beyond Polya's approximation to the normal quantile.
    const double guess = 1.1 * std::sqrt(-std::numbers::pi / 2 * std::log1p(-level * level));
    auto end = follow_draws(standing, static_cast<Index>(needed_), 0, guess);
    // The steps of `end_of`, so that this crosses the same gaps.
    for (std::int64_t whole = 2; end; whole = 2 * whole + 1) {
      const auto step = static_cast<double>(whole);
      if (step <= *end) continue;
      if (!may_accept(side * step) || !accepts(side * step)) return side * *end;
      if (step > far) break;
      end = follow_draws(standing, static_cast<Index>(needed_), step, 1.25 * step);
    }
    return std::nullopt;
  }

 private:
  [[nodiscard]] bool accepts(double distance) const {
    return test_(distance, {.draws = {0, count_}, .stop_after = needed_}).extreme.front() >=
           needed_;
  }

  /// Were `needed` draws extreme, the chance that none is among those tried is under a millionth.
  [[nodiscard]] bool may_accept(double distance) const {
    const double share = 1 - std::pow(1e-6, 1 / static_cast<double>(needed_));
    const auto tried = static_cast<std::uint64_t>(std::ceil(share * static_cast<double>(count_)));
    return test_(distance, {.draws = {0, tried}, .stop_after = 1}).extreme.front() > 0;
  }

  const Tester& test_;
  std::uint64_t count_, needed_;
  bool applies_;
};

Hypothesis at_zero(Hypothesis hypothesis) {
  hypothesis.values.clear();
  hypothesis.alternative = Alternative::two_sided;
  require(hypothesis.columns.size() + hypothesis.contrasts.size() == 1 &&
              hypothesis.later_columns.empty(),
          "bad_hypothesis", "an interval is for one coefficient or one contrast");
  return hypothesis;
}

}  // namespace

struct InvertedTest::State {
  Plan plan;
  OwnedDesign design;  ///< With a column whose coefficient is what the interval is for.
  Index column;
  Field tested;
  Errors errors;
  double level;

  [[nodiscard]] Tally tally(std::span<const double> response, const Shard& shard,
                            Runner& runner) const {
    check_response(response, plan.rows());
    const Vector rest = view(response) - shard.value * design.regressors.col(column);
    return plan.tally(borrow(rest).values, shard, runner);
  }
};

InvertedTest::InvertedTest(const Design& design, const Hypothesis& hypothesis, const Errors& errors,
                           const TestOptions& options, double level, const Progress& progress) {
  require(level > 0 && level < 1, "bad_level", "{level} must be strictly between 0 and 1");
  require(options.stop_after == 0, "needs_all_draws",
          "an interval needs all the draws; leave out {stop_after}");
  const ColumnForm form(design, at_zero(hypothesis), absorbable(errors, options));
  state_ = std::shared_ptr<const State>(
      new State{Plan(design, at_zero(hypothesis), errors, options,
                     select_kernels(options.instruction_set), Watch(progress).checkpoint()),
                form.absorption().beside(view(form.design().regressors)),
                static_cast<Index>(form.hypothesis().columns[0]), form.tested(), errors, level});
}

Interval InvertedTest::run(std::span<const double> response, const RunOptions& options) const {
  const State& state = held(state_);
  const Shuffler& shuffler = state.plan.shuffler();
  const Fit whole = fit(response, state.design.view(), state.errors, options.progress);
  if (whole.degeneracy) throw Error(*whole.degeneracy);
  const double estimate = whole.coefficients[state.column];
  const double unit = whole.std_errors[state.column];

  // A p-value is a whole number of steps. Rejection starts half a step from the two next to alpha.
  const double alpha = 1 - state.level;
  const double step = shuffler.pvalue(1) - shuffler.pvalue(0);
  const double rejected = std::floor(alpha / step + 1e-9);
  Runner runner(options);
  const Tester test = [&](double distance, Shard shard) {
    shard.value = estimate + distance * unit;
    return runner(shard, [&](const Shard& own) { return state.tally(response, own, runner); });
  };
  std::map<double, double> known;
  const Margin margin = [&](double distance) {
    const auto [place, added] = known.try_emplace(distance);
    if (!added) return place->second;
    const Tally found = test(distance, {.draws = {0, shuffler.draws().count}});
    return place->second =
               std::log(shuffler.pvalue(found.extreme.front()) / ((rejected + 0.5) * step));
  };

  std::optional<QuickEnds> quick;
  if (std::holds_alternative<CovarianceModel>(state.errors)) {
    quick.emplace(test, shuffler.draws(), static_cast<std::uint64_t>(rejected));
  }
  const auto end = [&](double side) {
    const auto found = quick ? (*quick)(side, state.level) : std::nullopt;
    return estimate +
           unit * (found ? *found : end_of(margin, accepted_start(margin, state.level), side));
  };
  const TestResult outline = state.plan.outline();
  Interval result{estimate, end(-1), end(1), shuffler.draws(), outline.warnings, outline.method};
  if (std::isinf(result.high - result.low)) {
    result.warnings.push_back(
        {"unbounded_interval",
         "the interval for {tested} is unbounded: with these data and draws this test cannot reach "
         "p = {alpha}; lower the level, or add draws, rows or sign flips",
         {state.tested, number_field("alpha", alpha, 3)}});
  }
  return result;
}

Tally InvertedTest::tally(std::span<const double> response, const Shard& shard,
                          const RunOptions& options) const {
  Runner runner(options);
  return held(state_).tally(response, shard, runner);
}

}  // namespace permlm
