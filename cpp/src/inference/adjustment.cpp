#include "inference/adjustment.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "draws/trial.hpp"
#include "numbers.hpp"
#include "permlm/mass.hpp"

namespace permlm::detail {
namespace {

/// Integers in the order of the numbers. Adding zero gives both zeros the same bits.
std::uint64_t sorting_key(double number) {
  const auto bits = std::bit_cast<std::uint64_t>(number + 0.0);
  return bits >> 63 == 1 ? ~bits : bits | std::uint64_t{1} << 63;
}

}  // namespace

// A radix sort. The other threads wait for this, and comparisons take several times as long.
Indices weakest_first(std::span<const double> statistics, Alternative alternative) {
  using Keyed = std::pair<std::uint64_t, Index>;
  std::vector<Keyed> keyed;
  keyed.reserve(statistics.size());
  for (Index j = 0; j < std::ssize(statistics); ++j) {
    if (std::isnan(statistics[j])) continue;
    keyed.emplace_back(sorting_key(extremeness(statistics[j], alternative)), j);
  }
  std::vector<Keyed> sorted(keyed.size());
  for (int shift = 0; shift < 64; shift += 8) {
    std::array<std::size_t, 257> starts{};
    for (const Keyed& item : keyed) ++starts[(item.first >> shift) % 256 + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (const Keyed& item : keyed) sorted[starts[(item.first >> shift) % 256]++] = item;
    keyed.swap(sorted);
  }
  Indices order(keyed.size());
  std::ranges::transform(keyed, order.begin(), &Keyed::second);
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
