#include "inference/adjustment.hpp"

#include <algorithm>
#include <cmath>

#include "draws/trial.hpp"
#include "numbers.hpp"
#include "permlm/mass.hpp"

namespace permlm::detail {

Indices weakest_first(std::span<const double> statistics, Alternative alternative) {
  std::vector<std::pair<double, Index>> keyed;
  keyed.reserve(statistics.size());
  for (Index j = 0; j < std::ssize(statistics); ++j) {
    if (!std::isnan(statistics[j])) keyed.emplace_back(extremeness(statistics[j], alternative), j);
  }
  std::ranges::stable_sort(keyed, {}, &std::pair<double, Index>::first);
  Indices order(keyed.size());
  std::ranges::transform(keyed, order.begin(), &std::pair<double, Index>::second);
  return order;
}

void step_down(const Indices& weakest, std::span<double> pvalues) {
  double least = 0;
  for (std::size_t k = weakest.size(); k-- > 0;) {
    pvalues[weakest[k]] = least = std::max(least, pvalues[weakest[k]]);
  }
}

}  // namespace permlm::detail

std::vector<double> permlm::false_discovery_rate(std::span<const double> pvalues) {
  using namespace detail;
  const Indices descending = weakest_first(pvalues, Alternative::less);
  std::vector<double> adjusted(pvalues.size(), not_a_number);
  const auto count = static_cast<double>(descending.size());
  double rank = count;
  double least = infinity;
  for (const Index j : descending) {
    adjusted[j] = least = std::min(least, pvalues[j] * count / rank--);
  }
  return adjusted;
}

std::vector<double> permlm::holm_bound(std::span<const double> pvalues) {
  using namespace detail;
  const Indices descending = weakest_first(pvalues, Alternative::less);
  std::vector<double> adjusted(pvalues.size(), not_a_number);
  double rank = 0;
  for (const Index j : descending) adjusted[j] = std::min(1.0, ++rank * pvalues[j]);
  step_down(descending, adjusted);
  return adjusted;
}
