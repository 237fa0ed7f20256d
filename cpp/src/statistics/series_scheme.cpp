#include "statistics/series_scheme.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "covariance/memory.hpp"
#include "regression/transform.hpp"
#include "statistics/null_model.hpp"

namespace permlm::detail {
namespace {

using Prepare = std::function<SeriesStatistic(const Partition&)>;
using Innovations = std::function<Tile&(std::uint64_t)>;

/// The ranks of a random walk are no random walk, and would pass for a trend too often.
Recolour then_ranked(Recolour recolour, Vector values) {
  std::ranges::sort(values);
  return [recolour = std::move(recolour), values = std::move(values)](Tile& tile) {
    recolour(tile);
    std::vector<std::pair<double, Index>> order(values.size());
    for (Index lane = 0; lane < lanes; ++lane) {
      for (Index row = 0; row < values.size(); ++row) order[row] = {tile(lane, row), row};
      std::ranges::sort(order);
      for (Index k = 0; k < values.size(); ++k) tile(lane, order[k].second) = values[k];
    }
  };
}

/// `innovations` gives each thread its own source of them.
Trial trial_of(const SeriesStatistic& statistic, Alternative side, const Vector& residuals,
               const std::function<Innovations()>& innovations, const Recolour& recolour) {
  Tile data = copies_in_lanes(residuals);
  const double observed = SeriesStatistic(statistic)(data)[0];
  const double extreme = extremeness(observed, side);
  const auto start = [&statistic, innovations, recolour]() -> Trial::Statistics {
    return [next = innovations(), recolour, own = statistic](std::uint64_t first_draw,
                                                             const Checkpoint&) {
      Tile& series = next(first_draw);
      recolour(series);
      return own(series);
    };
  };
  return {observed, side, extreme - searched_precision * (1 + std::abs(extreme)), start};
}

class FittedSeries final : public NullModelScheme {
 public:
  FittedSeries(const Problem& problem, Alternative side, const Prepare& prepare)
      : NullModelScheme(problem, std::get<CovarianceModel>(problem.errors)),
        side_(side),
        ranked_(problem.options.ranked),
        statistic_(prepare(partition())) {}

  [[nodiscard]] Trial trial(const Vector& response, std::uint64_t seed,
                            const Checkpoint& checkpoint) const override {
    const Null null = null_model(response, seed, checkpoint);
    const Recolour recolour =
        family_->recolouring(ranked_ ? before_ranking(null.parameters) : null.parameters, timeline_,
                             shuffler().kernels());
    return trial_of(statistic_, side_, null.residuals, null.innovations,
                    ranked_ ? then_ranked(recolour, null.residuals) : recolour);
  }

 private:
  /// Ranks are rougher than the series that they come from, so its roots are moved outwards, as far
  /// as they stay stationary.
  [[nodiscard]] std::vector<double> before_ranking(std::vector<double> parameters) const {
    if (model_.family.name != "arma" || model_.known_process) return parameters;
    std::vector<double> ar(model_.family.orders[0]);
    double growth = 1.25 / static_cast<double>(timeline_.rows());
    for (int tries = 0; tries < 12; ++tries, growth *= 0.7) {
      for (std::size_t k = 0; k < ar.size(); ++k)
        ar[k] = parameters[k] * std::pow(1 + growth, k + 1);
      if (!is_stationary(ar)) continue;
      std::ranges::copy(ar, parameters.begin());
      break;
    }
    return within_memory(std::move(parameters), model_, timeline_);
  }

  Alternative side_;
  bool ranked_;
  SeriesStatistic statistic_;
};

class KnownSeries final : public Scheme {
 public:
  KnownSeries(const Problem& problem, Alternative side, const Prepare& prepare)
      : Scheme(problem),
        whitener_(checked_whitener(std::get<Covariance>(problem.errors), problem.timeline)),
        nuisance_(whitener_->whiten(partition().basis().leftCols(partition().nuisance())),
                  problem.checkpoint,
                  make_effects(problem.form.absorption().factors(), problem.timeline.ones(),
                               whitener_.get())),
        shuffler_(partition().rows(),
                  problem.options.robust ? shuffle_of_innovations(problem.options)
                                         : resolve_shuffle(problem.options.shuffle, tested_basis()),
                  problem.exchange, problem.options.n_resamples, {}, problem.kernels),
        side_(side),
        statistic_(prepare(partition())) {}

  [[nodiscard]] const Shuffler& shuffler() const override { return shuffler_; }

  [[nodiscard]] Trial trial(const Vector& response, std::uint64_t seed,
                            const Checkpoint& /*checkpoint*/) const override {
    const Vector residuals =
        partition().factors().residual(response, partition().nuisance()).normalized();
    const Shuffled shuffled(shuffler_, nuisance_.residual(whitener_->whiten(residuals)), seed);
    return trial_of(
        statistic_, side_, residuals, [shuffled] { return Innovations(shuffled); },
        by_whitener(whitener_));
  }

 private:
  std::shared_ptr<const Whitener> whitener_;
  Factorisation nuisance_;
  Shuffler shuffler_;
  Alternative side_;
  SeriesStatistic statistic_;
};

}  // namespace

std::unique_ptr<Scheme> series_scheme(const Problem& problem, Alternative side,
                                      const Prepare& prepare) {
  if (std::holds_alternative<Covariance>(problem.errors)) {
    return std::make_unique<KnownSeries>(problem, side, prepare);
  }
  return std::make_unique<FittedSeries>(problem, side, prepare);
}

}  // namespace permlm::detail
