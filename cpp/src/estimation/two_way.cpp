#include "estimation/two_way.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <new>
#include <numeric>
#include <queue>
#include <utility>

#include "permlm/memory.hpp"
#include "watch.hpp"

namespace permlm::detail {
namespace {

/// Eliminating unit by unit fills in the periods' block. Going period by period keeps that banded,
/// but carries all units along, and the holes that are within reach.
bool goes_by_unit(double units, double periods, double holes, double order) {
  const double width = units + (order + 1) * (1 + holes / periods);
  return periods * periods * (units + periods / 3) < (periods + holes) * width * width;
}

/// Merges the transfers to a run of entries.
class TransferSums {
 public:
  TransferSums(std::vector<Transfer>& transfers, Index kinds)
      : transfers_(transfers), kinds_(kinds) {}

  void begin(Index first_entry, Index entries) {
    first_entry_ = first_entry;
    first_ = std::ssize(transfers_);
    if (entries * kinds_ > std::ssize(found_)) found_.resize(entries * kinds_, -1);
  }

  void add(Index entry, std::int32_t kind, double weight) {
    if (weight == 0) return;
    Index& found = found_[entry * kinds_ + kind];
    if (found < first_) {
      found = std::ssize(transfers_);
      transfers_.push_back({static_cast<std::int32_t>(first_entry_ + entry), kind, 0});
    }
    transfers_[found].weight += weight;
  }

  /// By entry, and then by kind.
  void sort() {
    std::ranges::sort(transfers_.begin() + first_, transfers_.end(), {},
                      [](const Transfer& one) { return std::pair(one.to, one.from); });
  }

 private:
  std::vector<Transfer>& transfers_;
  Index kinds_, first_entry_ = 0, first_ = 0;
  Indices found_;
};

/// Gives an unknown the lowest free slot, when it is first asked for.
class Slots {
 public:
  Slots(Index pivots, Index& count) : slots_(pivots, -1), count_(count) {}

  std::int32_t of(Index pivot) {
    if (slots_[pivot] >= 0) return slots_[pivot];
    if (free_.empty()) free_.push(static_cast<std::int32_t>(count_++));
    slots_[pivot] = free_.top();
    free_.pop();
    return slots_[pivot];
  }
  void release(Index pivot) { free_.push(slots_[pivot]); }

 private:
  std::vector<std::int32_t> slots_;
  std::priority_queue<std::int32_t, std::vector<std::int32_t>, std::greater<>> free_;
  Index& count_;
};

}  // namespace

TwoWayPlan::TwoWayPlan(const ProductProblem& problem, Band precision)
    : band(std::move(precision)),
      columns(Matrix::Zero(band.filled.rows(), problem.columns.cols())),
      slots(problem.count()),
      value_count(band.kind_count),
      scales_(Vector::Ones(columns.rows())) {
  band.kinds.insert(band.kinds.begin(), band.order * (band.order + 1), 0);
  columns(band.places, Eigen::all) = problem.columns;
  scales_(band.places) = problem.timeline.ones();
  order_pivots(problem);
  lay_out_pivots();
  if (band.order > 1 && problem.timeline.roots.size() == 0) share_sums();
  require_memory(static_cast<double>(sizeof(Lanes) * size()));
  if (size() > INT32_MAX) throw std::bad_alloc();
  for (Transfer& transfer : transfers) transfer.to += static_cast<std::int32_t>(packed_size(slots));
  add_column_products();
  divide_into_stages();
}

template <class Visit>
void TwoWayPlan::each_neighbour(Index place, const Visit& visit) const {
  for (Index lag = -band.order; lag <= band.order; ++lag) {
    const std::int32_t kind = kinds_at(place + std::min<Index>(lag, 0))[std::abs(lag)];
    if (kind > 0) visit(place + lag, kind);
  }
}

// A row belongs to its unit and its period, and a hole to itself.
void TwoWayPlan::order_pivots(const ProductProblem& problem) {
  const PeriodEffects& effects = *problem.periods;
  const Index units = effects.beside_levels ? problem.timeline.series() : 0;
  const Index periods = effects.count - effects.first();
  const Index holes = columns.rows() - problem.timeline.rows();
  const bool by_unit = goes_by_unit(static_cast<double>(units), static_cast<double>(periods),
                                    static_cast<double>(holes), static_cast<double>(band.order));
  pivots = units + periods + holes;

  // The unknowns are numbered holes first, then units and periods, and are sorted by these keys.
  // A hole that goes before all the periods within its reach meets no other unit.
  Indices keys(pivots);
  const Index last = columns.rows() + pivots;
  for (Index u = 0; u < units; ++u) keys[holes + u] = by_unit ? u : last;
  for (Index t = 0; t < periods; ++t) keys[holes + units + t] = by_unit ? last : t;
  Indices owners(2 * columns.rows(), pivots);
  for (Index place = 0, row = 0, hole = 0, unit = -1, period = 0; place < columns.rows(); ++place) {
    if (band.filled.steps[place] == 0) ++unit;
    if (row < std::ssize(band.places) && band.places[row] == place) {
      period = effects.labels[row++] - effects.first();
      if (units > 0) owners[2 * place] = holes + unit;
      if (period >= 0) owners[2 * place + 1] = holes + units + period;
    } else {
      keys[hole] = by_unit ? unit : ++period - band.order;
      owners[2 * place] = hole++;
    }
  }
  Indices sorted(pivots);
  std::iota(sorted.begin(), sorted.end(), 0);
  std::ranges::stable_sort(sorted, {}, [&](Index unknown) { return keys[unknown]; });
  Indices numbers(pivots + 1, pivots);
  for (Index pivot = 0; pivot < pivots; ++pivot) numbers[sorted[pivot]] = pivot;
  for (const Index owner : owners) owners_.push_back(static_cast<std::int32_t>(numbers[owner]));
}

// A pivot meets its neighbours' owners, and all those that met an earlier pivot of which it was the
// next.
void TwoWayPlan::lay_out_pivots() {
  std::vector<Indices> members = rows_by_label(Indices(owners_.begin(), owners_.end()));
  std::vector<std::vector<std::int32_t>> inherited(pivots);
  const Index count = slots;
  Slots slot(pivots, slots);
  TransferSums sums(transfers, band.kind_count);
  Indices met_by(pivots + 1, -1);
  Indices entry_of(pivots);
  std::vector<std::int32_t> met;
  for (Index pivot = 0; pivot < pivots; ++pivot) {
    if (pivot % 256 == 255) carry_on();
    met.clear();
    const auto meet = [&](std::int32_t other) {
      if (other > pivot && other < pivots && std::exchange(met_by[other], pivot) != pivot)
        met.push_back(other);
    };
    std::ranges::for_each(std::exchange(inherited[pivot], {}), meet);
    for (const Index member : members[pivot]) {
      each_neighbour(member / 2, [&](Index other, std::int32_t /*kind*/) {
        meet(owners_[2 * other]);
        meet(owners_[2 * other + 1]);
      });
    }
    std::ranges::sort(met);
    if (!met.empty())
      inherited[met.front()].insert(inherited[met.front()].end(), met.begin(), met.end());

    for (const std::int32_t other : met) slot.of(other);
    std::ranges::sort(met, {}, [&](std::int32_t other) { return slot.of(other); });
    entry_of[pivot] = 0;
    slots_.push_back(slot.of(pivot));
    for (std::int32_t column = 0; column < count; ++column) slots_.push_back(column);
    for (const std::int32_t other : met) {
      entry_of[other] = entries() - starts_.back();
      slots_.push_back(slot.of(other));
    }
    slot.release(pivot);

    sums.begin(starts_.back(), entries() - starts_.back());
    starts_.push_back(entries());
    for (const Index member : members[pivot]) {
      const double scale = scales_[member / 2];
      each_neighbour(member / 2, [&](Index other, std::int32_t kind) {
        for (Index j = 0; j < columns.cols(); ++j) sums.add(1 + j, kind, scale * columns(other, j));
        for (const Index owner : {owners_[2 * other], owners_[2 * other + 1]}) {
          if (owner >= pivot && owner < pivots)
            sums.add(entry_of[owner], kind, scale * scales_[other]);
        }
      });
    }
    sums.sort();
  }
}

// A unit's product with a period depends only on which rows nearby are missing.
void TwoWayPlan::share_sums() {
  std::map<std::vector<std::pair<std::int32_t, double>>, std::int32_t> sums;
  std::vector<std::pair<std::int32_t, double>> terms;
  auto kept = transfers.begin();
  for (auto first = kept, end = kept; first != transfers.end(); first = end) {
    terms.clear();
    for (; end != transfers.end() && end->to == first->to; ++end)
      terms.emplace_back(end->from, end->weight);
    const auto is_count = [](const auto& term) { return term.second == 1 || term.second == 2; };
    if (terms.size() < 3 || !std::ranges::all_of(terms, is_count)) {
      for (; first != end; ++first) *kept++ = *first;
      continue;
    }
    const auto [sum, added] = sums.try_emplace(terms, value_count);
    *kept++ = {first->to, sum->second, 1};
    if (!added) continue;
    if (++value_count % 4096 == 0) carry_on();
    for (const auto& [kind, weight] : terms) to_sums.push_back({sum->second, kind, weight});
  }
  transfers.erase(kept, transfers.end());
}

void TwoWayPlan::add_column_products() {
  TransferSums sums(transfers, band.kind_count);
  for (Index i = 0; i < columns.cols(); ++i) {
    carry_on();
    sums.begin(packed_size(i), i + 1);
    for (Index place = 0; place < columns.rows(); ++place) {
      each_neighbour(place, [&](Index other, std::int32_t kind) {
        for (Index j = 0; j <= i; ++j) sums.add(j, kind, columns(place, i) * columns(other, j));
      });
    }
  }
}

void TwoWayPlan::divide_into_stages() {
  constexpr Index most_updates = 20'000'000;
  for (Index pivot = 0, updates = most_updates; pivot < pivots; ++pivot) {
    if (updates >= most_updates) {
      stages_.push_back({0, &starts_[pivot], slots_.data()});
      updates = 0;
    }
    ++stages_.back().pivots;
    updates += packed_size(starts_[pivot + 1] - starts_[pivot]);
  }
}

}  // namespace permlm::detail
