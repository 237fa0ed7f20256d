#include "permlm/serial.hpp"

#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "draws/runner.hpp"
#include "quadform/serial_statistic.hpp"

namespace permlm {

using namespace detail;

namespace {

void check_point(OptimalPoint point, Alternative alternative) {
  const std::vector fields{number_field("r", point.rho), number_field("g", point.gamma)};
  require(std::abs(point.rho) < 1 && std::abs(point.gamma) < 1, "bad_point",
          "rho and gamma must be strictly between -1 and 1");
  // The process's autocorrelation at lag one has the sign of rho + gamma.
  const double sum = point.rho + point.gamma;
  if (std::abs(sum) <= 1e-4) {
    throw Error(
        {"bad_point", "rho={r} and gamma={g} cancel to independent errors; change one", fields});
  }
  if (alternative == Alternative::two_sided || (sum > 0) == (alternative == Alternative::greater)) {
    return;
  }
  const std::string sign = sum > 0 ? "negative" : "positive";
  throw Error({"bad_point",
               "{alternative=" + sign + "} needs a " + sign +
                   " rho + gamma, but they are {r} and {g}; change their signs or the alternative",
               fields});
}

/// The values of the statistic that count against independence. Durbin and Watson's falls as the
/// autocorrelation rises, and a point-optimal one as the errors near its point.
Alternative extreme_side(const SerialOptions& options) {
  if (options.alternative == Alternative::two_sided) return options.alternative;
  const bool small = options.point || options.alternative == Alternative::greater;
  return small ? Alternative::less : Alternative::greater;
}

}  // namespace

struct SerialTest::State {
  SerialStatistic statistic;
  SerialOptions options;
  Alternative side = extreme_side(options);

  [[nodiscard]] Tally tally(std::span<const double> response, const Shuffler& shuffler,
                            const Shard& shard, Runner& runner) const {
    return detail::tally(statistic.trial(response, side, shuffler, runner.seed()), shuffler, shard,
                         runner.workers(shard, shuffler.draws()));
  }
};

SerialTest::SerialTest(const Design& design, const SerialOptions& options,
                       const Progress& progress) {
  Watch watch(progress);
  if (options.point) check_point(*options.point, options.alternative);
  state_ = std::make_shared<const State>(
      State{options.point ? SerialStatistic(design, *options.point, watch.checkpoint())
                          : SerialStatistic(design, options.modified, watch.checkpoint()),
            options});
}

DurbinWatsonResult SerialTest::exact(std::span<const double> response,
                                     const Progress& progress) const {
  const State& state = held(state_);
  Watch watch(progress);
  const double observed = state.statistic.observed(response);
  return {observed, state.statistic.null_law(watch.checkpoint()).pvalue(observed, state.side)};
}

std::pair<double, double> SerialTest::critical_values(double alpha,
                                                      const Progress& progress) const {
  const State& state = held(state_);
  Watch watch(progress);
  return state.statistic.null_law(watch.checkpoint()).critical_values(alpha, state.side);
}

TestResult SerialTest::run(std::span<const double> response, const RunOptions& options) const {
  const State& state = held(state_);
  const Shuffler shuffler = state.statistic.shuffler(state.options.n_resamples);
  Runner runner(options);
  Tally found = runner(runner.whole(shuffler.draws()), [&](const Shard& shard) {
    return state.tally(response, shuffler, shard, runner);
  });
  const double tail = shuffler.pvalue(std::ranges::min(found.extreme));
  return {.statistic = found.observed.front(),
          .pvalue = std::min(1.0, static_cast<double>(found.extreme.size()) * tail),
          .n_resamples = shuffler.draws().count,
          .exact = shuffler.exact(),
          .null_distribution = std::move(found.null_distribution),
          .statistic_name = state.options.point ? "s" : "DW"};
}

Tally SerialTest::tally(std::span<const double> response, const Shard& shard,
                        const RunOptions& options) const {
  const State& state = held(state_);
  Runner runner(options);
  return state.tally(response, state.statistic.shuffler(state.options.n_resamples), shard, runner);
}

OptimalPoint kings_point(const Design& design, Alternative alternative, const Progress& progress) {
  const Alternative side = extreme_side({.alternative = alternative, .point = OptimalPoint{}});
  const double value = kings_value(design, alternative == Alternative::less ? -1 : 1, side,
                                   Watch(progress).checkpoint());
  return {value, value};
}

DurbinWatsonResult durbin_watson(std::span<const double> response, const Design& design,
                                 const DurbinWatsonOptions& options) {
  return SerialTest(design, {options.alternative, options.modified}, options.progress)
      .exact(response, options.progress);
}

}  // namespace permlm
