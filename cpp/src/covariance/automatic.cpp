// The autoregression for a process that is not known.
#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "covariance/timeline.hpp"
#include "permlm/covariance.hpp"

namespace permlm {

// Choosing the order from the data, as by AIC, would gain some power and lose the level.
Family automatic_family(const Design& design, std::size_t period, std::size_t order) {
  using namespace detail;
  check_design(design);
  const Timeline timeline(design);
  const auto rows = static_cast<double>(timeline.rows());
  double longest = 1;
  double span = 0;
  for (const std::int64_t step : timeline.steps) {
    span = step == 0 ? 1 : span + static_cast<double>(step);
    longest = std::max(longest, span);
  }

  const double spare = rows - static_cast<double>(design.regressors.columns);
  const auto cycles = [&](double length) { return length / static_cast<double>(period); };
  const bool seasonal = period > 1 && cycles(longest) >= 2 && cycles(rows) >= 3 && spare >= 6;
  if (order == 0) {
    const double wanted = std::max(4.0, std::round(0.7 * std::sqrt(rows)));
    const double most = std::min({24.0, rows / 5, longest - 1, spare / 2 - (seasonal ? 1 : 0)});
    order = static_cast<std::size_t>(std::max(1.0, std::min(wanted, most)));
  }
  return {"arma", seasonal ? std::vector<std::size_t>{order, 0, 1, 0, period}
                           : std::vector<std::size_t>{order, 0}};
}

}  // namespace permlm
