#include "inference/mass_tally.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>

#include "inference/adjustment.hpp"
#include "numbers.hpp"

namespace permlm::detail {
namespace {

/// Works through blocks of draws by responses, the responses from the least extreme up, so that one
/// running maximum for each draw serves every step of the step-down procedure.
class MassTally {
 public:
  MassTally(const ObservedResponses& data, std::uint64_t seed, const Workers& workers)
      : data_(data),
        order_(data.order),
        scheme_(data.model.plan().scheme()),
        linear_(data.model.linear()),
        kernels_(scheme_.shuffler().kernels()),
        seed_(seed),
        workers_(workers),
        own_(order_.size()),
        stepdown_(order_.size()) {}

  Tally run(const Shard& shard) {
    const Range range = shard.draws;
    Tally result{.draws = range, .observed = data_.observation.statistics};
    const Index count = std::ssize(order_);
    const std::uint64_t block_draws = linear_ != nullptr ? 1 << 16 : 1 << 12;
    for (Range draws{range.begin, range.begin}; draws.end < range.end;) {
      draws = {draws.end, std::min(draws.end + block_draws, range.end)};
      maxima_.setConstant(lanes, static_cast<Index>(draws.size() + lanes - 1) / lanes, -infinity);
      before_ = draws.begin - range.begin;
      if (linear_ != nullptr) {
        data_.each_block(idle(), [&](Index first, const auto& block, auto columns) {
          multiply_block(first, block, columns, draws);
        });
      }
      for (Index first = 0; linear_ == nullptr && first < count; first += tried_together) {
        try_block(first, std::min(tried_together, count - first), draws);
      }
      for (std::uint64_t b = 0; shard.keep && count > 0 && b < draws.size(); ++b) {
        const double largest = maxima_.data()[b];
        const double strongest =
            linear_ != nullptr ? linear_->df.from_correlation(largest) : largest;
        result.null_distribution.push_back(strongest * extremeness(1, scheme_.alternative()));
      }
    }
    result.extreme.resize(2 * result.observed.size());
    for (Index k = 0; k < count; ++k) {
      result.extreme[order_[k]] = own_[k];
      result.extreme[result.observed.size() + order_[k]] = stepdown_[k];
    }
    return result;
  }

 private:
  static constexpr Index tried_together = 64;

  /// For work that adds nothing to the progress.
  [[nodiscard]] Workers idle() const {
    return {workers_.count, [this](std::uint64_t) { workers_.report(done_); }};
  }

  /// The responses before `first` have had all these draws, and `size` more have had so many.
  void advance(Range draws, Index first, Index size, std::uint64_t drawn) {
    done_ = before_ + (draws.size() * first + drawn * size) / order_.size();
  }

  Exceedances counts(std::uint64_t* own, std::uint64_t* stepdown, Range batch, Range draws) {
    return {.own = own,
            .stepdown = stepdown,
            .maxima = maxima_.data() + (batch.begin - draws.begin),
            .draws = static_cast<Index>(batch.size())};
  }

  void multiply_block(Index first, const ResidualBlock& block, std::span<const Index> columns,
                      Range draws) {
    const Index size = std::ssize(columns);
    std::mutex merging;
    const auto work = [&](Queue& queue) {
      Correlations correlations(data_.model, seed_);
      std::vector<std::uint64_t> own(size);
      std::vector<std::uint64_t> stepdown(size);
      while (const auto batch = queue.next()) {
        correlations.count(batch->begin, block, columns, &data_.critical[first],
                           counts(own.data(), stepdown.data(), *batch, draws), nullptr,
                           queue.checkpoint());
      }
      const std::scoped_lock lock(merging);
      for (Index k = 0; k < size; ++k) {
        own_[first + k] += own[k];
        stepdown_[first + k] += stepdown[k];
      }
    };
    const auto report = [&](std::uint64_t drawn) {
      advance(draws, first, size, drawn);
      workers_.report(done_);
    };
    drive(draws, {workers_.count, report}, work, Correlations::batch_size);
  }

  void try_block(Index first, Index size, Range draws) {
    advance(draws, first, 0, 0);
    const Index batches = maxima_.cols();
    const auto batch = [&](Index b) {
      return Range{draws.begin + b * lanes, std::min(draws.begin + (b + 1) * lanes, draws.end)};
    };
    Tile scores(lanes, batches * size);
    data_.model.each_trial(data_.responses, std::span(order_).subspan(first, size), seed_, idle(),
                           [&](Index k, const Trial& trial, const Checkpoint& checkpoint) {
                             const Trial::Statistics statistics = trial.start();
                             for (Index b = 0; b < batches; ++b) {
                               checkpoint();
                               scores.col(b * size + k) =
                                   trial.extremeness_of(statistics(batch(b).begin, checkpoint));
                             }
                           });
    for (Index b = 0; b < batches; ++b) {
      kernels_.count_scores(scores.col(b * size).data(), &data_.critical[first], size,
                            counts(&own_[first], &stepdown_[first], batch(b), draws));
    }
  }

  const ObservedResponses& data_;
  const Indices& order_;
  const Scheme& scheme_;
  const Projection* linear_;  ///< Null if each response needs a trial of its own.
  const Kernels& kernels_;
  std::uint64_t seed_;
  const Workers& workers_;
  std::uint64_t before_ = 0;  ///< The draws that every response has had.
  std::uint64_t done_ = 0;

  std::vector<std::uint64_t> own_, stepdown_;  ///< In that order.
  Tile maxima_;
};

}  // namespace

ObservedResponses::ObservedResponses(const ResponseModel& prepared, const Responses& given,
                                     std::uint64_t seed, const Workers& workers,
                                     const ResponseModel::TrialVisitor& tried)
    : model(prepared), responses(given) {
  const Index rows = model.plan().shuffler().rows();
  const auto count = static_cast<Index>(responses.columns);
  if (model.linear() != nullptr && count <= (1 << 21) / rows) residuals = {model, count};
  const auto keep = [&](Index first, const auto& group) {
    if (!residuals.empty()) residuals.store(group, first);
  };
  observation = model.observe(responses, seed, workers, keep, tried);
  order = weakest_first(observation.statistics, model.plan().scheme().alternative());
  critical.reserve(order.size());
  for (const Index j : order) critical.push_back(observation.critical[j]);
}

void ObservedResponses::each_block(const Workers& workers, const BlockVisitor& visit) const {
  if (order.empty()) return;
  if (!residuals.empty()) return visit(0, residuals, order);

  // A block is read once for all its draws: about a megabyte of responses.
  const Index most = panel_columns * std::clamp<Index>(25'000 / model.plan().rows(), 16, 256);
  Indices columns(std::min(most, std::ssize(order)));
  ResidualBlock block(model, std::ssize(columns));
  std::iota(columns.begin(), columns.end(), 0);
  for (Index first = 0; first < std::ssize(order); first += most) {
    const Index size = std::min(most, std::ssize(order) - first);
    model.each_group(responses, std::span(order).subspan(first, size), workers,
                     [&](Index k, const auto& group) { block.store(group, k); });
    visit(first, block, std::span(columns).first(size));
  }
}

Tally ObservedResponses::tally(const Shard& shard, Runner& runner) const {
  const Workers workers = runner.workers(shard, model.plan().shuffler().draws());
  return MassTally(*this, runner.seed(), workers).run(shard);
}

}  // namespace permlm::detail
