#include "draws/enumeration.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace permlm::detail {
namespace {

/// value * numerator / denominator, or at most 2^64 - 1. clang-cl cannot link a division of 128
/// bits.
std::uint64_t scaled(std::uint64_t value, std::uint64_t numerator, std::uint64_t denominator) {
  using Wide = unsigned __int128;
  Wide rest = Wide{value} * numerator;
  if (rest >> 64 == 0) return value * numerator / denominator;
  std::uint64_t quotient = 0;
  for (int bit = 63; bit >= 0; --bit) {
    if (rest >> bit < denominator) continue;
    rest -= Wide{denominator} << bit;
    quotient |= std::uint64_t{1} << bit;
  }
  return quotient;
}

}  // namespace

std::optional<Enumeration> Enumeration::within(std::uint64_t limit, const Layout& layout,
                                               const Symmetry& symmetry, bool permute, bool flip) {
  Enumeration result;
  result.units_ = layout.units();
  result.flip_ = flip;
  result.of_sources_ = symmetry.of_sources;
  if (flip && (layout.units() > 62 || (std::uint64_t{1} << layout.units()) > limit))
    return std::nullopt;
  if (flip) result.size_ = std::uint64_t{1} << layout.units();

  for (Index unit = 0; permute && unit < layout.units();) {
    const Index first = unit;
    std::map<std::vector<Index>, std::vector<Index>> kinds;
    Stratum stratum;
    for (; unit < layout.units() && layout.stratum_starts[unit] == first; ++unit) {
      std::vector<Index> cells;
      for (const Index row : layout.rows_of(unit)) {
        cells.push_back(symmetry.cells.empty() ? row : symmetry.cells[row]);
      }
      std::vector<Index>& kind = kinds[cells];
      kind.push_back(unit);
      // The multinomial coefficient, a unit at a time: it only grows, so a large one stops early.
      stratum.arrangements = scaled(stratum.arrangements, unit + 1 - first, kind.size());
      if (stratum.arrangements > limit / result.size_) return std::nullopt;
    }
    if (stratum.arrangements == 1) continue;
    for (const auto& [cells, kind] : kinds) {
      stratum.units.insert(stratum.units.end(), kind.begin(), kind.end());
      stratum.kind_sizes.push_back(std::ssize(kind));
    }
    result.size_ *= stratum.arrangements;
    result.strata_.push_back(std::move(stratum));
  }
  return result;
}

// Arrangements are the orderings of the kinds, in dictionary order: of those that are left, the
// share that goes on with a kind is that kind's share of the units that are left.
void Enumeration::arrange(const Stratum& stratum, std::uint64_t number, double* sources,
                          std::vector<Index>& taken) const {
  taken.assign(stratum.kind_sizes.size(), 0);
  std::uint64_t arrangements = stratum.arrangements;
  std::uint64_t left = stratum.units.size();
  for (const Index unit : stratum.units) {
    const std::uint64_t pick = scaled(number, left, arrangements);
    std::size_t kind = 0;
    std::uint64_t passed = 0;
    Index kind_start = 0;
    for (; passed + (stratum.kind_sizes[kind] - taken[kind]) <= pick; ++kind) {
      passed += stratum.kind_sizes[kind] - taken[kind];
      kind_start += stratum.kind_sizes[kind];
    }
    number -= scaled(arrangements, passed, left);
    arrangements = scaled(arrangements, stratum.kind_sizes[kind] - taken[kind], left--);

    const Index partner = stratum.units[kind_start + taken[kind]++];
    sources[(of_sources_ ? unit : partner) * lanes] =
        static_cast<double>((of_sources_ ? partner : unit) + 1);
  }
}

void Enumeration::arrangement(std::uint64_t number, double* sources,
                              std::vector<Index>& scratch) const {
  for (Index unit = 0; unit < units_; ++unit) sources[unit * lanes] = static_cast<double>(unit + 1);
  for (const Stratum& stratum : strata_) {
    arrange(stratum, number % stratum.arrangements, sources, scratch);
    number /= stratum.arrangements;
  }
  for (Index unit = 0; flip_ && unit < units_; ++unit) {
    if ((number >> unit) % 2 == 1) sources[unit * lanes] *= -1;
  }
}

}  // namespace permlm::detail
