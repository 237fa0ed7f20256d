#include "inference/doubts.hpp"

#include <algorithm>
#include <optional>

#include "checks.hpp"
#include "draws/layout.hpp"
#include "projection/partition.hpp"
#include "schemes/blocks.hpp"
#include "schemes/terms.hpp"

namespace permlm {

using namespace detail;

Warnings doubts(std::span<const double> response, const Design& design,
                const Covariance& covariance, const DoubtOptions& options,
                const Progress& progress) {
  check_design(design);
  check_response(response, design.regressors.rows);
  Watch watch(progress);
  std::optional<Regression> regression(std::in_place, design, covariance, watch.checkpoint());
  Warnings found;
  if (options.ordered) {
    found = remaining_correlation(*regression, view(response), covariance, options.period,
                                  watch.checkpoint());
  }
  if (regression->timeline.series() < 2) return found;

  if (covariance.drops_first_rows) {
    regression.emplace(design, Covariance{covariance.family, covariance.parameters},
                       watch.checkpoint());
  }
  // Correlation that is left passes for levels and for unequal variances.
  const bool correlated = !found.empty();
  for (Diagnostic& doubt : panel_warnings(*regression, view(response), covariance.family, options,
                                          watch.checkpoint())) {
    if (!correlated || doubt.code == "shared_shocks") found.push_back(std::move(doubt));
  }
  return found;
}

// Groups that move or flip as wholes keep any correlation that they hold.
bool allows_for(const TestOptions& options, const Design& design, std::string_view code) {
  check_design(design);
  const Exchange exchange = given_exchange(design, options);
  const std::size_t depth = whole_depth(exchange);
  if (code == "unequal_variances") {
    return options.robust || !exchange.levels.empty() || !options.clusters.empty();
  }
  if (depth == 0 && options.clusters.empty()) return false;

  const Indices wholes =
      options.clusters.empty() ? label_groups(exchange, depth) : label_tuples({options.clusters});
  const Timeline timeline(design);
  const bool hold_series = timeline.constant_in_series(wholes);
  if (code == "shared_shocks" || code == "lasting_shocks") {
    return !hold_series || std::ranges::max(wholes) + 1 < timeline.series();
  }
  return hold_series || timeline.series() == 1;
}

}  // namespace permlm
