#include "inference/mass_tally.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>

#include "inference/adjustment.hpp"
#include "numbers.hpp"

namespace permlm::detail {
namespace {

/// Works through blocks of draws by responses, the responses from the least extreme up, so that one
/// running maximum for each draw serves every step of the step-down procedure.
class MassTally {
 public:
  MassTally(const ResponseModel& model, const Responses& responses, std::uint64_t seed,
            const Workers& workers)
      : model_(model),
        scheme_(model.plan().scheme()),
        linear_(model.linear()),
        kernels_(scheme_.shuffler().kernels()),
        responses_(responses),
        seed_(seed),
        workers_{.count = workers.count,
                 .report = [this, &workers](std::uint64_t) { workers.report(done_); }} {}

  Tally run(const Shard& shard) {
    const Range range = shard.draws;
    Tally result{.draws = range};
    observe();
    const Index count = std::ssize(order_);
    const std::uint64_t block_draws = linear_ != nullptr ? 1 << 16 : 1 << 12;
    // A block of responses is read once for all the block's draws: about a megabyte of them.
    const Index block_size =
        linear_ != nullptr ? panel_columns * std::clamp<Index>(25'000 / rows(), 16, 256) : 64;
    for (Range draws{range.begin, range.begin}; draws.end < range.end;) {
      draws = {draws.end, std::min(draws.end + block_draws, range.end)};
      maxima_.setConstant(lanes, static_cast<Index>(draws.size() + lanes - 1) / lanes, -infinity);
      for (Index first = 0; first < count; first += block_size) {
        done_ = draws.begin - range.begin + draws.size() * first / count;
        const Index size = std::min(block_size, count - first);
        linear_ != nullptr ? multiply_block(first, size, draws) : try_block(first, size, draws);
      }
      for (std::uint64_t b = 0; shard.keep && count > 0 && b < draws.size(); ++b) {
        const double largest = maxima_.data()[b];
        const double strongest =
            linear_ != nullptr ? linear_->projection().df.from_correlation(largest) : largest;
        result.null_distribution.push_back(strongest * extremeness(1, scheme_.alternative()));
      }
    }
    result.extreme.resize(2 * observed_.size());
    for (Index k = 0; k < count; ++k) {
      result.extreme[order_[k]] = own_[k];
      result.extreme[observed_.size() + order_[k]] = stepdown_[k];
    }
    result.observed = std::move(observed_);
    return result;
  }

 private:
  [[nodiscard]] Index rows() const { return scheme_.shuffler().rows(); }

  void observe() {
    observed_.assign(responses_.columns, not_a_number);
    std::vector<double> critical(responses_.columns);
    const Indices all = counting(std::ssize(observed_));
    if (linear_ == nullptr) {
      model_.each_trial(responses_, all, seed_, workers_,
                        [&](Index j, const Trial& trial, const Checkpoint&) {
                          observed_[j] = trial.observed;
                          critical[j] = trial.critical;
                        });
    } else {
      // With known errors the scores are partial correlations.
      model_.each_group(responses_, all, workers_, [&](Index first, const auto& group) {
        for (Index j = first; j < std::min(first + lanes, std::ssize(all)); ++j) {
          observed_[j] = group.statistics[j - first];
          critical[j] = linear_->projection().df.correlation(strength(j)) -
                        tie_allowance(group.lengths[j - first]);
        }
      });
    }

    order_ = weakest_first(observed_, scheme_.alternative());
    for (const Index j : order_) critical_.push_back(critical[j]);
    own_.resize(critical_.size());
    stepdown_.resize(critical_.size());
  }

  [[nodiscard]] double strength(Index j) const {
    return extremeness(observed_[j], scheme_.alternative());
  }

  Exceedances counts(std::uint64_t* own, std::uint64_t* stepdown, Range batch, Range draws) {
    return {.own = own,
            .stepdown = stepdown,
            .maxima = maxima_.data() + (batch.begin - draws.begin),
            .draws = static_cast<Index>(batch.size())};
  }

  void multiply_block(Index first, Index size, Range draws) {
    const Partition& parts = scheme_.partition();
    const Alternative side = scheme_.alternative();
    block_.setZero(rows(), (size + panel_columns - 1) / panel_columns * panel_columns);
    model_.each_group(responses_, std::span(order_).subspan(first, size), workers_,
                      [&](Index k, const auto& group) {
                        const Index count = std::min(lanes, size - k);
                        block_.middleCols(k, count) =
                            group.residuals.topRows(count).transpose() * extremeness(1, side);
                      });

    // A sum of n products of unit vectors is off by at most n + 2 roundings. In long series that
    // leaves so many scores in doubt that single precision saves nothing.
    const Matrix& basis = linear_->projection().basis;
    const bool screening = rows() <= 1200;
    if (screening) rough_block_ = block_.cast<float>();
    const double rough_error =
        static_cast<double>(rows() + basis.cols() + 8) * 0x1p-24 * std::sqrt(2 * basis.cols());

    std::mutex merging;
    const auto work = [&](Queue& queue) {
      Shuffled sources = Shuffled::sources(scheme_.shuffler(), seed_);
      std::array precise{Tile(lanes, basis.size()), Tile(lanes, basis.size())};
      Eigen::Array<float, 2 * lanes, Eigen::Dynamic> rough(2 * lanes, basis.size());
      std::vector<std::uint64_t> own(size);
      std::vector<std::uint64_t> stepdown(size);
      while (const auto batch = queue.next()) {
        for (Index half = 0; half < 2; ++half) {
          kernels_.unshuffle(sources(batch->begin + half * lanes).data(), all_columns(basis),
                             precise[half].data(), rough.data() + half * lanes);
        }
        const ResponseTask task{.responses = all_columns(block_),
                                .count = size,
                                .critical = &critical_[first],
                                .bases = {precise[0].data(), precise[1].data()},
                                .columns = basis.cols(),
                                .tested = parts.tested(),
                                .oriented = side != Alternative::two_sided,
                                .rough_responses = screening ? rough_block_.data() : nullptr,
                                .rough_bases = rough.data(),
                                .rough_error = rough_error};
        kernels_.count_correlations(task, counts(own.data(), stepdown.data(), *batch, draws));
      }
      const std::scoped_lock lock(merging);
      for (Index k = 0; k < size; ++k) {
        own_[first + k] += own[k];
        stepdown_[first + k] += stepdown[k];
      }
    };
    drive(draws, workers_, work, 2 * lanes);
  }

  void try_block(Index first, Index size, Range draws) {
    const Index batches = maxima_.cols();
    const auto batch = [&](Index b) {
      return Range{draws.begin + b * lanes, std::min(draws.begin + (b + 1) * lanes, draws.end)};
    };
    Tile scores(lanes, batches * size);
    model_.each_trial(responses_, std::span(order_).subspan(first, size), seed_, workers_,
                      [&](Index k, const Trial& trial, const Checkpoint& checkpoint) {
                        const Trial::Statistics statistics = trial.start();
                        for (Index b = 0; b < batches; ++b) {
                          checkpoint();
                          scores.col(b * size + k) =
                              trial.extremeness_of(statistics(batch(b).begin, checkpoint));
                        }
                      });
    for (Index b = 0; b < batches; ++b) {
      kernels_.count_scores(scores.col(b * size).data(), &critical_[first], size,
                            counts(&own_[first], &stepdown_[first], batch(b), draws));
    }
  }

  const ResponseModel& model_;
  const Scheme& scheme_;
  const ResponseScheme* linear_;  ///< Null if each response needs a trial of its own.
  const Kernels& kernels_;
  const Responses& responses_;
  std::uint64_t seed_;
  std::uint64_t done_ = 0;
  Workers workers_;

  std::vector<double> observed_;
  Indices order_;
  std::vector<double> critical_;  ///< In that order, like the counts.
  std::vector<std::uint64_t> own_, stepdown_;
  Tile maxima_;
  Matrix block_;
  Eigen::MatrixXf rough_block_;
};

}  // namespace

Tally tally_many(const ResponseModel& model, const Responses& responses, const Shard& shard,
                 Runner& runner) {
  model.check(responses);
  const Workers workers = runner.workers(shard, model.plan().shuffler().draws());
  return MassTally(model, responses, runner.seed(), workers).run(shard);
}

}  // namespace permlm::detail
