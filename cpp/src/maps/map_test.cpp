#include <algorithm>
#include <atomic>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>

#include "checks.hpp"
#include "dispatch.hpp"
#include "inference/adjustment.hpp"
#include "maps/drawn_maps.hpp"
#include "maps/scorer.hpp"
#include "numbers.hpp"
#include "permlm/anova.hpp"
#include "permlm/maps.hpp"
#include "quadform/root.hpp"

namespace permlm {

using namespace detail;

namespace {

/// One column's statistic keeps its sign, which a refitted test gives only if it is one-sided.
Hypothesis with_sign(Hypothesis hypothesis) {
  if (hypothesis.columns.size() + hypothesis.contrasts.size() == 1) {
    hypothesis.alternative = Alternative::greater;
  }
  return hypothesis;
}

/// Where a point has this two-sided p-value, by the F distribution. A deviance is about F times its
/// degrees of freedom.
double threshold_at(double pvalue, const TestResult& test, bool deviance, bool is_root) {
  const auto excess = [&](double logarithm) {
    const FTest at{.statistic = std::exp(logarithm),
                   .tested_df = test.tested_df,
                   .residual_df = test.residual_df};
    return std::log(pvalue / at.pvalue());
  };
  const double f = std::exp(find_root(excess, {.start = 1, .limit = 50, .tolerance = 1e-13}));
  return is_root ? std::sqrt(f) : f * (deviance ? static_cast<double>(test.tested_df) : 1);
}

/// Numbers the clusters from 1, the heaviest first.
void rank_clusters(std::vector<std::int64_t>& labels, const std::vector<double>& scores) {
  const Indices order = weakest_first(scores, Alternative::two_sided);
  std::map<std::int64_t, std::int64_t> ranks{{0, 0}};
  for (std::size_t k = order.size(); k-- > 0;) {
    std::int64_t& label = labels[order[k]];
    label = ranks.try_emplace(label, std::ssize(ranks)).first->second;
  }
}

}  // namespace

struct MapTest::State {
  ResponseModel model;
  Graph graph;
  MapOptions map;
  std::string statistic_name = {};
  std::vector<double> signs = {};  ///< That are scored.
  Warnings warnings = {};

  [[nodiscard]] std::unique_ptr<Scorer> scorer(std::int64_t* labels = nullptr) const {
    const Kernels& kernels = model.plan().shuffler().kernels();
    const auto* mass = std::get_if<ClusterMass>(&map.score);
    return mass != nullptr ? cluster_mass(graph, mass->threshold.value_or(0), kernels, labels)
                           : tfce(graph, std::get<Tfce>(map.score), kernels);
  }

  /// Squares the statistics in place, if that was asked for.
  double largest_score(Scorer& scorer, double* statistics, double* scores) const {
    if (map.squared)
      Eigen::ArrayXd::Map(statistics, graph.points()) *=
          Eigen::ArrayXd::Map(statistics, graph.points());
    double largest = 0;
    for (const double sign : signs)
      largest = std::max(largest, scorer.score(statistics, sign, scores));
    return largest;
  }

  [[nodiscard]] DrawnMaps maps(const Responses& responses, Runner& runner) const {
    require(std::cmp_equal(responses.columns, graph.points()), "bad_shape",
            "Y must have a column for each point of the neighbourhood");
    return {model, responses, runner.seed(), runner.preparing()};
  }

  /// The statistics, scores and labels.
  [[nodiscard]] MapResult observe(const DrawnMaps& maps) const {
    Vector statistics = maps.observed();
    MapResult result{.scores = std::vector<double>(graph.points())};
    if (const auto* mass = std::get_if<ClusterMass>(&map.score)) {
      result.labels.resize(graph.points());
      result.threshold = mass->threshold.value_or(0);
    }
    largest_score(*scorer(result.labels.data()), statistics.data(), result.scores.data());
    result.statistics = to_vector(Vector(statistics.head(graph.points())));
    for (Index j = 0; j < graph.points(); ++j) {
      if (std::isnan(statistics[j])) result.scores[j] = not_a_number;
    }
    if (!result.labels.empty()) rank_clusters(result.labels, result.scores);
    return result;
  }

  [[nodiscard]] Tally tally(const DrawnMaps& maps, const MapResult& observed, const Shard& shard,
                            Runner& runner) const;
};

// A draw is counted once, at the strongest point that it reaches. The weaker ones inherit it.
Tally MapTest::State::tally(const DrawnMaps& maps, const MapResult& observed, const Shard& shard,
                            Runner& runner) const {
  const Shuffler& shuffler = model.plan().shuffler();
  const Workers workers = runner.workers(shard, shuffler.draws());
  // Ties count. A draw's statistic loses digits in proportion to its square.
  const Vector statistics = maps.observed();
  const double strongest = statistics.array().isNaN().select(0, statistics).cwiseAbs().maxCoeff();
  const double allowance =
      std::min(model.plan().statistic().precision() + 64 * epsilon * strongest * strongest, 1e-2);
  const Indices order = weakest_first(observed.scores, Alternative::two_sided);
  std::vector<double> critical;
  for (const Index j : order) critical.push_back(std::abs(observed.scores[j]) * (1 - allowance));
  const double own_largest = order.empty() ? 0 : std::abs(observed.scores[order.back()]);

  std::vector<std::atomic<std::uint64_t>> reached(order.size() + 1);
  Tally result{.draws = shard.draws,
               .observed = observed.scores,
               .extreme = std::vector<std::uint64_t>(observed.scores.size()),
               .null_distribution = std::vector<double>(shard.keep ? shard.draws.size() : 0)};
  maps.each(shard.draws, workers, [&]() -> DrawnMaps::Visitor {
    return [&, own = std::shared_ptr(scorer())](std::uint64_t draw, double* drawn) {
      const double largest =
          draw == 0 && shuffler.exact() ? own_largest : largest_score(*own, drawn, nullptr);
      ++reached[std::ranges::upper_bound(critical, largest) - critical.begin()];
      if (shard.keep) result.null_distribution[draw - shard.draws.begin] = largest;
    };
  });
  std::uint64_t total = 0;
  for (std::size_t k = order.size(); k-- > 0;) result.extreme[order[k]] = total += reached[k + 1];
  return result;
}

MapTest::MapTest(const Design& design, const Hypothesis& hypothesis,
                 const Neighbourhood& neighbourhood, const MapOptions& map, const Errors& errors,
                 const TestOptions& options, const Progress& progress) {
  require(options.stop_after == 0, "needs_all_draws",
          "family-wise p-values need all the draws; leave out {stop_after}");
  const Alternative side = hypothesis.alternative;
  require(!map.squared || side == Alternative::two_sided, "bad_hypothesis",
          "F has no sign, so it takes no one-sided {alternative}; leave out {statistic}");
  const bool single = hypothesis.columns.size() + hypothesis.contrasts.size() == 1;
  const bool is_root = single && !map.squared;
  const auto state = std::shared_ptr<State>(
      new State{{design, with_sign(hypothesis), errors, options,
                 select_kernels(options.instruction_set), Watch(progress).checkpoint()},
                Graph(neighbourhood),
                {map.score, single && map.squared}});
  const Statistic& statistic = state->model.plan().statistic();
  state->statistic_name = statistic.name(is_root ? Form::one_sided : Form::joint, options);
  if (side != Alternative::less) state->signs.push_back(1);
  if (side != Alternative::greater && is_root) state->signs.push_back(-1);

  if (auto* mass = std::get_if<ClusterMass>(&state->map.score)) {
    require(mass->pvalue >= 1e-12 && mass->pvalue < 0.5, "bad_threshold",
            "{threshold_pvalue} must be at least 1e-12, and below 0.5");
    if (!mass->threshold) {
      mass->threshold =
          threshold_at(mass->pvalue * (side == Alternative::two_sided ? 1 : 2),
                       state->model.plan().outline(), statistic.is_deviance(), is_root);
    } else if (*mass->threshold > 0 && *mass->threshold <= 0.1) {
      state->warnings.push_back(
          {"threshold_like_pvalue",
           "{threshold} is a size of the statistic, but {size} looks like a p-value, and nearly "
           "every point passes it; give a p-value as {threshold_pvalue}",
           {number_field("size", *mass->threshold)}});
    }
    require(*mass->threshold >= 0 && std::isfinite(*mass->threshold), "bad_threshold",
            "{threshold} is a size of the statistic, whichever its sign, so it must be finite and "
            "not negative");
  } else {
    const auto [extent, height] = std::get<Tfce>(map.score);
    require(extent >= 0 && extent <= 5 && height >= 0 && height <= 5, "bad_powers",
            "the powers {E} and {H} must be from 0 to 5");
  }
  state_ = state;
}

MapResult MapTest::run(const Responses& responses, const RunOptions& options) const {
  const State& state = held(state_);
  const Shuffler& shuffler = state.model.plan().shuffler();
  Runner runner(options);
  const DrawnMaps maps = state.maps(responses, runner);
  MapResult result = state.observe(maps);
  std::tie(result.fits, result.test) =
      state.model.describe(responses, maps.observation(), runner.preparing());
  result.test.statistic_name = state.statistic_name;
  append(result.test.warnings, state.warnings);

  Tally found = runner(runner.whole(shuffler.draws()), [&](const Shard& shard) {
    return state.tally(maps, result, shard, runner);
  });
  require(found.extreme.size() == result.scores.size(), "bad_tally",
          "the tally is of another test");
  for (std::size_t j = 0; j < result.scores.size(); ++j) {
    result.pvalues_fwer.push_back(std::isnan(result.scores[j]) ? not_a_number
                                                               : shuffler.pvalue(found.extreme[j]));
  }
  result.null_distribution = std::move(found.null_distribution);
  return result;
}

Tally MapTest::tally(const Responses& responses, const Shard& shard,
                     const RunOptions& options) const {
  const State& state = held(state_);
  Runner runner(options);
  const DrawnMaps maps = state.maps(responses, runner);
  return state.tally(maps, state.observe(maps), shard, runner);
}

}  // namespace permlm
