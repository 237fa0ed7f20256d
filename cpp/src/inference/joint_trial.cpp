#include "inference/joint_trial.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>
#include <optional>

#include "numbers.hpp"
#include "schemes/methods.hpp"

namespace permlm::detail {

/// One thread's extremeness of every test in `lanes` draws. Where bounds settle every comparison
/// that a score enters, the lower one stands for it.
class JointTrial::Scores {
 public:
  /// `exactly` does without bounds.
  Scores(const JointTrial& joint, std::uint64_t seed, bool exactly, const Checkpoint& checkpoint)
      : statistics(lanes, std::ssize(joint.tests_)),
        joint_(joint),
        checkpoint_(checkpoint),
        floors_(lanes, statistics.cols()),
        ceilings_(lanes, statistics.cols()),
        exactly_(exactly) {
    if (!joint.shared_.empty()) {
      const auto flips = [](const SharedShuffle& shared) {
        return shared.shuffler().shuffle() != Shuffle::permute;
      };
      sources_.emplace(std::ranges::max_element(joint.shared_, {}, flips)->shuffler(), seed);
      for (const SharedShuffle& shared : joint.shared_) batches_.emplace_back(shared, *sources_);
    }
    for (const Test& test : joint.tests_) {
      own_.push_back(test.shuffle < 0 ? test.trial.start() : nullptr);
    }
  }

  [[gnu::flatten]] void move_to(std::uint64_t first_draw) {
    first_draw_ = first_draw;
    if (sources_) sources_->move_to(first_draw);
    for (SharedShuffle::Batch& batch : batches_) batch.forget();
    bounded_ = false;
    for (Index j = 0; j < statistics.cols(); ++j) {
      const Test& test = joint_.tests_[j];
      if (exactly_ || test.shuffle < 0 || !joint_.shared_[test.shuffle].has_bounds()) {
        settle(j);
        continue;
      }
      bounded_ = true;
      const auto [one, other] = batches_[test.shuffle].bounds(test.place, checkpoint_);
      floors_.col(j) = test.trial.extremeness_of(one).min(test.trial.extremeness_of(other));
      ceilings_.col(j) = test.trial.extremeness_of(one).max(test.trial.extremeness_of(other));
      if (in_doubt(floors_.col(j), ceilings_.col(j), j)) settle(j);
    }
  }

  /// Settles the comparisons of a family's running maximum as well.
  [[gnu::flatten]] void settle_maxima(const Indices& weakest) {
    Lanes floor = Lanes::Constant(-infinity);
    Lanes ceiling = floor;
    for (auto last = weakest.begin(); bounded_ && last != weakest.end(); ++last) {
      floor = floor.max(floors_.col(*last));
      ceiling = ceiling.max(ceilings_.col(*last));
      if (!in_doubt(floor, ceiling, *last)) continue;
      ceiling = floor;
      for (auto j = weakest.begin(); j <= last; ++j) {
        if (in_doubt(floor, ceilings_.col(*j), *last)) settle(*j);
        floor = floor.max(floors_.col(*j));
        ceiling = ceiling.max(ceilings_.col(*j));
      }
    }
  }

  [[nodiscard]] auto of(Index test) const { return floors_.col(test); }

  Tile statistics;  ///< Of the tests that are settled.

 private:
  [[nodiscard]] bool in_doubt(const Lanes& floor, const Lanes& ceiling, Index test) const {
    const double critical = joint_.tests_[test].trial.critical;
    return (floor < critical && ceiling >= critical).any();
  }

  void settle(Index j) {
    const Test& test = joint_.tests_[j];
    if (test.shuffle < 0) checkpoint_();
    Lanes found = test.shuffle < 0 ? own_[j](first_draw_, checkpoint_)
                                   : batches_[test.shuffle].statistics(test.place, checkpoint_);
    if (first_draw_ == 0 && joint_.shuffler().exact()) found[0] = test.trial.observed;
    require_numbers(found);
    statistics.col(j) = found;
    ceilings_.col(j) = floors_.col(j) = test.trial.extremeness_of(found);
  }

  const JointTrial& joint_;
  const Checkpoint& checkpoint_;
  std::optional<Sources> sources_;
  std::vector<SharedShuffle::Batch> batches_;
  std::vector<Trial::Statistics> own_;
  Tile floors_, ceilings_;
  std::uint64_t first_draw_ = 0;
  bool exactly_;
  bool bounded_ = false;
};

bool JointTrial::corresponds(const TestResult& own) const {
  const TestResult& first = tests_.empty() ? own : tests_.front().outline;
  // Signs come after a permutation, so draws correspond with or without them; but not without that.
  const bool alike = own.method == first.method &&
                     (own.shuffle == Shuffle::flip) == (first.shuffle == Shuffle::flip);
  return rules_of(own.method).allows(shared_draws) && alike && own.exact == first.exact &&
         own.n_resamples == first.n_resamples && (!own.exact || own.shuffle == first.shuffle);
}

bool JointTrial::add(const std::shared_ptr<const Plan>& plan, std::span<const double> response,
                     Runner& runner) {
  const Vector prepared = plan->checked(response);
  TestResult outline = plan->outline(view(response));
  if (!corresponds(outline)) return false;
  plans_.push_back(plan);
  tests_.push_back(
      {std::move(outline), plan->scheme().trial(prepared, runner.seed(), runner.checkpoint())});
  const Index columns = plan->scheme().partition().basis().cols() + lanes;
  entries_ += static_cast<double>(plan->rows() * columns);
  return entries_ <= most_entries;
}

bool JointTrial::add(const std::shared_ptr<const Plan>& plan, SharedShuffle shared,
                     const std::vector<TestResult>& outlines) {
  if (!corresponds(outlines.front())) return false;
  plans_.push_back(plan);
  for (Index k = 0; k < std::ssize(outlines); ++k) {
    tests_.push_back({outlines[k], shared.trial(k), std::ssize(shared_), k});
  }
  shared_.push_back(std::move(shared));
  return true;
}

void JointTrial::arrange(const Indices& places) {
  std::vector<Test> arranged(tests_.size());
  for (std::size_t k = 0; k < tests_.size(); ++k) arranged[places[k]] = std::move(tests_[k]);
  tests_ = std::move(arranged);
}

Indices JointTrial::weakest_first(Indices members) const {
  std::ranges::stable_sort(members, {}, [&](Index j) { return tests_[j].trial.critical; });
  return members;
}

Tally JointTrial::tally(const std::vector<Indices>& families, const Shard& shard,
                        Runner& runner) const {
  const Workers workers = runner.workers(shard, shuffler().draws());
  const Index count = std::ssize(tests_);
  const bool adjusts = !families.empty();
  std::vector<Indices> sorted = families;
  for (Indices& members : sorted) members = weakest_first(members);
  if (!adjusts) {
    Indices& all = sorted.emplace_back(count);
    std::iota(all.begin(), all.end(), 0);
  }
  Indices order;
  for (const Indices& members : sorted) order.insert(order.end(), members.begin(), members.end());
  Tally result{
      .draws = shard.draws,
      .extreme = std::vector<std::uint64_t>(2 * count),
      .null_distribution = std::vector<double>(shard.keep ? shard.draws.size() * count : 0)};
  std::vector<double> critical;
  for (Index k = 0; k < count; ++k) {
    result.observed.push_back(tests_[k].trial.observed);
    critical.push_back(tests_[order[k]].trial.critical);
  }

  std::mutex merging;
  drive(shard.draws, workers, [&](Queue& queue) {
    Scores scores(*this, runner.seed(), shard.keep, queue.checkpoint());
    Tile ordered(lanes, count);
    std::vector<std::uint64_t> counts(2 * count);
    while (const auto batch = queue.next()) {
      scores.move_to(batch->begin);
      const auto used = static_cast<Index>(batch->size());
      Index first = 0;
      for (const Indices& members : sorted) {
        if (adjusts) scores.settle_maxima(members);
        for (Index k = 0; k < std::ssize(members); ++k) {
          ordered.col(first + k) = scores.of(members[k]);
        }
        Lanes largest = Lanes::Constant(-infinity);
        shuffler().kernels().count_scores(
            &ordered(0, first), &critical[first], std::ssize(members),
            {&counts[first], &counts[count + first], largest.data(), used});
        first += std::ssize(members);
      }
      if (!shard.keep) continue;
      Matrix::Map(&result.null_distribution[(batch->begin - shard.draws.begin) * count], count,
                  used) = scores.statistics.topRows(used).transpose();
    }
    const std::scoped_lock lock(merging);
    for (Index k = 0; k < count; ++k) {
      result.extreme[order[k]] += counts[k];
      if (adjusts) result.extreme[count + order[k]] += counts[count + k];
    }
  });
  return result;
}

}  // namespace permlm::detail
