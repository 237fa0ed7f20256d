#include "inference/mass_stopping.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "checks.hpp"
#include "numbers.hpp"

namespace permlm::detail {
namespace {

class StoppedTally {
 public:
  StoppedTally(const ResponseModel& model, const Responses& responses, Range draws,
               std::uint64_t seed, const Workers& workers)
      : model_(model),
        responses_(responses),
        draws_(draws),
        seed_(seed),
        wanted_(model.stop_after()),
        workers_(workers),
        counts_(responses.columns),
        listed_(responses.columns) {}

  std::pair<Tally, ResponseModel::Observation> run() {
    const bool linear = model_.linear() != nullptr;
    const Workers workers{workers_.count,
                          [&](std::uint64_t done) { report(linear ? finished_ : done); }};
    ObservedResponses data(model_, responses_, seed_, workers,
                           [&](Index response, const Trial& trial, const Checkpoint& checkpoint) {
                             by_trial(response, trial, checkpoint);
                           });
    if (linear) {
      data.each_block(workers, [&](Index first, const auto& block, auto columns) {
        by_products(data, first, block, columns, workers);
      });
    }
    Tally result{.draws = draws_, .observed = data.observation.statistics, .extreme = counts_};
    for (std::uint64_t response = 0; response < listed_.size(); ++response) {
      for (const std::uint64_t draw : listed_[response]) {
        result.earliest.insert(result.earliest.end(), {response, draw});
      }
    }
    return {std::move(result), std::move(data.observation)};
  }

 private:
  void report(std::uint64_t responses) const {
    const double share = static_cast<double>(responses) / static_cast<double>(counts_.size());
    workers_.report(static_cast<std::uint64_t>(share * static_cast<double>(draws_.size())));
  }

  void note(Index response, std::uint64_t draw) {
    if (++counts_[response] == wanted_ || draws_.begin > 0) listed_[response].push_back(draw);
  }

  void by_trial(Index response, const Trial& trial, const Checkpoint& checkpoint) {
    const Tally own =
        tally(trial, model_.plan().shuffler(), {.draws = draws_, .stop_after = wanted_},
              {1, [&](std::uint64_t) { checkpoint(); }});
    for (const std::uint64_t draw : own.earliest) note(response, draw);
  }

  /// In rounds, after each of which the responses that have ended drop out. A round adds a quarter
  /// to the draws, so few are wasted.
  void by_products(const ObservedResponses& data, Index first, const ResidualBlock& block,
                   std::span<const Index> given, const Workers& workers) {
    constexpr std::uint64_t batch_size = Correlations::batch_size;
    Indices columns = copy_of(given);
    Indices responses = copy_of(std::span(data.order).subspan(first, given.size()));
    std::vector<double> critical = copy_of(std::span(data.critical).subspan(first, given.size()));
    std::vector<std::uint16_t> marks;
    for (Range round{draws_.begin, draws_.begin}; round.end < draws_.end && !columns.empty();) {
      const std::size_t active = columns.size();
      const std::uint64_t batches = std::max<std::uint64_t>(
          std::min<std::uint64_t>((round.end - draws_.begin) / 4 / batch_size, (1 << 20) / active),
          2);
      round = {round.end, std::min(round.end + batches * batch_size, draws_.end)};
      marks.assign(batches * active, 0);
      const auto work = [&](Queue& queue) {
        Correlations correlations(model_, seed_);
        std::vector<std::uint64_t> unused(active);
        // No correlation passes these, so none is computed exactly for their sake.
        Tile maxima = Tile::Constant(lanes, 2, 2);
        while (const auto batch = queue.next()) {
          correlations.count(
              batch->begin, block, columns, critical.data(),
              {unused.data(), unused.data(), maxima.data(), static_cast<Index>(batch->size())},
              &marks[(batch->begin - round.begin) / batch_size * active], queue.checkpoint());
        }
      };
      drive(round, workers, work, batch_size);

      std::size_t left = 0;
      for (std::size_t k = 0; k < active; ++k) {
        const auto goes_on = [&] { return counts_[responses[k]] < wanted_; };
        for (std::uint64_t b = 0; b < batches && goes_on(); ++b) {
          for (unsigned mask = marks[b * active + k]; mask != 0 && goes_on(); mask &= mask - 1) {
            note(responses[k], round.begin + b * batch_size + std::countr_zero(mask));
          }
        }
        if (!goes_on()) continue;
        columns[left] = columns[k];
        responses[left] = responses[k];
        critical[left++] = critical[k];
      }
      columns.resize(left);
      finished_ += active - left;
    }
    finished_ += columns.size();
  }

  const ResponseModel& model_;
  const Responses& responses_;
  Range draws_;
  std::uint64_t seed_;
  std::uint64_t wanted_;
  const Workers& workers_;
  std::uint64_t finished_ = 0;
  std::vector<std::uint64_t> counts_;
  std::vector<std::vector<std::uint64_t>> listed_;
};

}  // namespace

std::pair<Tally, ResponseModel::Observation> stopped_tally(const ResponseModel& model,
                                                           const Responses& responses,
                                                           const Shard& shard, Runner& runner) {
  const Workers workers = runner.workers(shard, model.plan().shuffler().draws());
  return StoppedTally(model, responses, shard.draws, runner.seed(), workers).run();
}

// The draws that were counted but not listed are a response's first, so its last draw is found by
// counting backwards.
std::vector<double> stopped_pvalues(const ResponseModel& model, const Tally& tally) {
  const std::uint64_t wanted = model.stop_after();
  std::vector<std::uint64_t> counts = tally.extreme;
  std::vector<double> pvalues(counts.size(), not_a_number);
  for (std::size_t j = 0; j < counts.size(); ++j) {
    if (!std::isnan(tally.observed[j])) pvalues[j] = model.plan().shuffler().pvalue(counts[j]);
  }
  for (std::size_t k = tally.earliest.size(); k >= 2; k -= 2) {
    const std::uint64_t response = tally.earliest[k - 2];
    require(response < counts.size(), "bad_tally", "the tally is of another test");
    if (counts[response]-- != wanted) continue;
    pvalues[response] =
        static_cast<double>(wanted) / static_cast<double>(tally.earliest[k - 1] + 1);
  }
  return pvalues;
}

}  // namespace permlm::detail
