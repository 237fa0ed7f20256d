#include "inference/mass_tally.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <mutex>

#include "checks.hpp"
#include "inference/adjustment.hpp"
#include "numbers.hpp"
#include "schemes/response_scheme.hpp"

namespace permlm::detail {
namespace {

template <class Real>
void read_as(const Responses& responses, Index column, Vector& response) {
  const char* start = static_cast<const char*>(responses.data) + column * responses.column_stride;
  const auto source = [&](Index i) { return responses.order.empty() ? i : responses.order[i]; };
  for (Index i = 0; i < response.size(); ++i) {
    Real value = 0;
    std::memcpy(&value, start + source(i) * responses.row_stride, sizeof value);
    response[i] = value;
  }
  for (Index i = 0; i < response.size(); ++i) {
    if (std::isfinite(response[i])) continue;
    throw Error({"not_finite",
                 "Y is not finite in column {column}, {row}; correct the value or drop the column",
                 {columns_field("column", {static_cast<std::size_t>(column)}),
                  row_field("row", source(i))}});
  }
}

void check_responses(const Responses& responses, std::size_t rows) {
  const auto inside = [&](std::int64_t row) { return static_cast<std::size_t>(row) < rows; };
  require(responses.rows == rows && responses.columns > 0 && responses.data != nullptr &&
              (responses.order.empty() || responses.order.size() == rows) &&
              std::ranges::all_of(responses.order, inside),
          "bad_shape", "Y must have a row for each row of the design, and a column");
}

/// Shuffling the basis the opposite way gives the same products as shuffling every response.
/// Holds two batches of draws.
struct UnshuffledBases {
  UnshuffledBases(const Shuffler& shuffler, const Matrix& unshuffled, std::uint64_t seed)
      : basis(unshuffled),
        sources(Shuffled::sources(shuffler, seed)),
        precise{Tile(lanes, basis.size()), Tile(lanes, basis.size())},
        rough(2 * lanes, basis.size()) {}

  void fill(std::uint64_t first_draw) {
    for (Index half = 0; half < 2; ++half) {
      const Tile& numbers = sources(first_draw + half * lanes);
      for (Index row = 0; row < basis.rows(); ++row) {
        for (Index lane = 0; lane < lanes; ++lane) {
          const auto source = static_cast<Index>(std::abs(numbers(lane, row))) - 1;
          const double sign = std::copysign(1.0, numbers(lane, row));
          for (Index k = 0; k < basis.cols(); ++k)
            precise[half](lane, k * basis.rows() + source) = sign * basis(row, k);
        }
      }
      rough.middleRows<lanes>(half * lanes) = precise[half].cast<float>();
    }
  }

  const Matrix& basis;
  Shuffled sources;
  std::array<Tile, 2> precise;
  Eigen::Array<float, 2 * lanes, Eigen::Dynamic> rough;
};

/// Works through blocks of draws by responses, the responses from the least extreme up, so that one
/// running maximum for each draw serves every step of the step-down procedure.
class MassTally {
 public:
  MassTally(const Plan& plan, const Responses& responses, std::uint64_t seed,
            const Workers& workers)
      : plan_(plan),
        scheme_(plan.scheme()),
        linear_(dynamic_cast<const ResponseScheme*>(&scheme_)),
        kernels_(plan.shuffler().kernels()),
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
        linear_ != nullptr ? multiply_block(first, size, draws) : refit_block(first, size, draws);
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
  [[nodiscard]] Index rows() const { return plan_.shuffler().rows(); }

  /// Calls `visit(k, prepared response, checkpoint)` for those `column(k)` that can be tested.
  template <class Column, class Visit>
  void for_each_response(Index count, const Column& column, const Visit& visit) const {
    const auto work = [&](Queue& queue) {
      Vector response(plan_.rows());
      while (const auto item = queue.next()) {
        const auto k = static_cast<Index>(item->begin);
        (responses_.single_precision ? read_as<float> : read_as<double>)(responses_, column(k),
                                                                         response);
        if (const auto prepared = plan_.prepare(response)) visit(k, *prepared, queue.checkpoint());
      }
    };
    drive({0, static_cast<std::uint64_t>(count)}, workers_, work, 1);
  }

  void observe() {
    observed_.assign(responses_.columns, not_a_number);
    std::vector<double> critical(responses_.columns);
    const auto visit = [&](Index j, const Vector& response, const Checkpoint& checkpoint) {
      if (linear_ == nullptr) {
        const Trial trial = scheme_.trial(response, seed_, checkpoint);
        observed_[j] = trial.observed;
        critical[j] = trial.critical;
        return;
      }
      // With known errors the scores are partial correlations.
      const Partition& parts = scheme_.partition();
      const DegreesOfFreedom df = linear_->projection().df;
      const Vector rotated = parts.factors().rotate(response);
      const double tested_ss = rotated.segment(parts.nuisance(), df.tested).squaredNorm();
      const double residual_ss = rotated.tail(df.residual).squaredNorm();
      const double effect =
          std::copysign(std::sqrt(tested_ss), parts.basis().rightCols<1>().dot(response));
      observed_[j] = df.statistic(Lanes::Constant(tested_ss), Lanes::Constant(residual_ss),
                                  Lanes::Constant(effect))[0];
      critical[j] = df.correlation(strength(j)) - tie_allowance(std::sqrt(tested_ss + residual_ss));
    };
    for_each_response(std::ssize(observed_), [](Index j) { return j; }, visit);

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
    for_each_response(
        size, [&](Index k) { return order_[first + k]; },
        [&](Index k, const Vector& response, const Checkpoint&) {
          block_.col(k) = parts.factors().residual(response, parts.nuisance());
          block_.col(k) *= extremeness(1, side) / block_.col(k).norm();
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
      UnshuffledBases bases(plan_.shuffler(), basis, seed_);
      std::vector<std::uint64_t> own(size);
      std::vector<std::uint64_t> stepdown(size);
      while (const auto batch = queue.next()) {
        bases.fill(batch->begin);
        const ResponseTask task{.responses = all_columns(block_),
                                .count = size,
                                .critical = &critical_[first],
                                .bases = {bases.precise[0].data(), bases.precise[1].data()},
                                .columns = basis.cols(),
                                .tested = parts.tested(),
                                .oriented = side != Alternative::two_sided,
                                .rough_responses = screening ? rough_block_.data() : nullptr,
                                .rough_bases = bases.rough.data(),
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

  void refit_block(Index first, Index size, Range draws) {
    const Index batches = maxima_.cols();
    const auto batch = [&](Index b) {
      return Range{draws.begin + b * lanes, std::min(draws.begin + (b + 1) * lanes, draws.end)};
    };
    Tile scores(lanes, batches * size);
    for_each_response(
        size, [&](Index k) { return order_[first + k]; },
        [&](Index k, const Vector& response, const Checkpoint& checkpoint) {
          const Trial trial = scheme_.trial(response, seed_, checkpoint);
          const Trial::Statistics statistics = trial.start();
          for (Index b = 0; b < batches; ++b) {
            checkpoint();
            scores.col(b * size + k) = trial.extremeness_of(statistics(batch(b).begin, checkpoint));
          }
        });
    for (Index b = 0; b < batches; ++b) {
      kernels_.count_scores(scores.col(b * size).data(), &critical_[first], size,
                            counts(&own_[first], &stepdown_[first], batch(b), draws));
    }
  }

  const Plan& plan_;
  const Scheme& scheme_;
  const ResponseScheme* linear_;  ///< Null if the errors are refitted.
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

Tally tally_many(const Plan& plan, const Responses& responses, const Shard& shard, Runner& runner) {
  check_responses(responses, plan.rows());
  const Workers workers = runner.workers(shard, plan.shuffler().draws());
  return MassTally(plan, responses, runner.seed(), workers).run(shard);
}

}  // namespace permlm::detail
