// Draper-Stoneman and Dekker: the tested columns move, so each draw orthonormalises them anew.
#include <utility>
#include <vector>

#include "schemes/f_statistic.hpp"
#include "schemes/methods.hpp"
#include "schemes/scheme.hpp"

namespace permlm::detail {
namespace {

/// The partial F of fixed residuals on tiles of tested columns. Each thread needs its own copy.
class MovingBasis {
 public:
  MovingBasis(const Partition& partition, Vector residuals, bool robust, const Kernels& kernels)
      : partition_(&partition),
        kernels_(&kernels),
        residuals_(std::move(residuals)),
        products_(lanes, partition.nuisance()),
        effects_(lanes, partition.tested()),
        robust_(partition.rows(), partition.tested(), kernels) {
    if (robust)
      nuisance_leverages_ =
          partition.basis().leftCols(partition.nuisance()).rowwise().squaredNorm();
  }

  /// `column(j)` gives a tile that may be overwritten, and that stays valid during the call.
  template <class Column>
  Lanes operator()(const Column& column) {
    const Columns nuisance = leading_columns(partition_->basis(), partition_->nuisance());
    rest_ = residuals_.transpose().replicate<lanes, 1>();
    basis_.clear();
    for (Index j = 0; j < effects_.cols(); ++j) {
      if (j > 0) carry_on();
      Tile& tile = column(j);
      Lanes squares;
      kernels_->project(tile.data(), nuisance, products_.data());
      kernels_->subtract(tile.data(), nuisance, products_.data(), squares.data());
      for (const Tile* earlier : basis_) remove(*earlier, tile);
      if (j > 0) squares = dot(tile, tile);
      // A column that the shuffle has moved into the span of the others adds nothing.
      tile.colwise() *= Lanes((squares > 1e-22).select(squares.rsqrt(), 0));
      basis_.push_back(&tile);
      effects_.col(j) = remove(tile, rest_);
    }
    if (nuisance_leverages_.size() > 0) return robust_statistic();
    const DegreesOfFreedom df{.tested = partition_->tested(),
                              .residual = partition_->residual_df()};
    return df.statistic(dot(effects_, effects_), dot(rest_, rest_), effects_.col(0));
  }

 private:
  static Lanes dot(const Tile& left, const Tile& right) {
    Lanes total = Lanes::Zero();
    for (Index row = 0; row < left.cols(); ++row) total += left.col(row) * right.col(row);
    return total;
  }

  /// Takes the part along a unit vector out of the tile, and returns its size.
  static Lanes remove(const Tile& direction, Tile& tile) {
    Lanes amount = dot(direction, tile);
    for (Index row = 0; row < tile.cols(); ++row) tile.col(row) -= direction.col(row) * amount;
    return amount;
  }

  Lanes robust_statistic() {
    for (Index row = 0; row < rest_.cols(); ++row) {
      Lanes leverages = Lanes::Constant(nuisance_leverages_[row]);
      for (const Tile* tile : basis_) leverages += tile->col(row).square();
      rest_.col(row) *= RobustStatistic::weights(leverages);
    }
    for (Index j = 0; j < effects_.cols(); ++j) robust_.scores(j) = rest_ * *basis_[j];
    return robust_(effects_);
  }

  const Partition* partition_;
  const Kernels* kernels_;
  Vector residuals_;
  Vector nuisance_leverages_;  ///< Empty for the plain statistic.
  std::vector<const Tile*> basis_;
  Tile products_, effects_, rest_;
  RobustStatistic robust_;
};

class RegressorScheme : public Scheme {
 public:
  explicit RegressorScheme(const Problem& problem)
      : Scheme(problem),
        robust_(problem.options.robust),
        // The statistic depends on the span alone, so an orthonormal basis of it moves instead.
        columns_(raw(problem) ? Factorisation(problem.tested_columns()).basis()
                              : Matrix(tested_basis())),
        shuffler_(partition().rows(), resolve_shuffle(problem.options.shuffle, tested_basis()),
                  problem.exchange, problem.options.n_resamples,
                  {.cells = raw(problem) ? label_cells(problem.tested_columns())
                                         : label_cells(problem.regressors),
                   .of_sources = true},
                  problem.kernels) {
    if (!robust_) return;
    RobustStatistic::check_leverages(partition().basis().rowwise().squaredNorm(), tested_basis());
  }

  [[nodiscard]] const Shuffler& shuffler() const override { return shuffler_; }

  [[nodiscard]] Trial trial(const Vector& response, std::uint64_t seed,
                            const Checkpoint& /*checkpoint*/) const override {
    const Partition& parts = partition();
    const Vector residuals = parts.factors().residual(response, parts.nuisance());
    MovingBasis statistic(parts, residuals, robust_, shuffler_.kernels());
    std::vector<Tile> unshuffled;
    std::vector<Shuffled> shuffled;
    for (Index j = 0; j < parts.tested(); ++j) {
      unshuffled.emplace_back(columns_.col(j).transpose().replicate<lanes, 1>());
      shuffled.emplace_back(shuffler_, columns_.col(j), seed);
    }
    const double observed = statistic([&](Index j) -> Tile& { return unshuffled[j]; })[0];
    const DegreesOfFreedom df{.tested = parts.tested(), .residual = parts.residual_df()};
    return {.observed = observed,
            .alternative = alternative(),
            .critical = df.critical(extremeness(observed, alternative()), residuals.norm()),
            .start = copies_of(
                [shuffled, statistic](std::uint64_t first_draw, const Checkpoint&) mutable {
                  return statistic([&](Index j) -> Tile& { return shuffled[j](first_draw); });
                })};
  }

 private:
  static bool raw(const Problem& problem) {
    return rules_of(problem.options.method).shuffles == Shuffles::tested_columns;
  }

  bool robust_;
  Matrix columns_;
  Shuffler shuffler_;
};

}  // namespace

std::unique_ptr<Scheme> regressor_scheme(const Problem& problem) {
  return std::make_unique<RegressorScheme>(problem);
}

}  // namespace permlm::detail
