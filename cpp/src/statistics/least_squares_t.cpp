// Least-squares estimates over standard errors that allow for the errors' covariance.
#include "regression/transform.hpp"
#include "statistics/null_model.hpp"
#include "statistics/series_scheme.hpp"
#include "statistics/statistic.hpp"
#include "statistics/studentised.hpp"

namespace permlm::detail {
namespace {

/// An estimate is linear in the innovations, so a draw needs no recolouring. Their variance comes
/// from the generalised fit.
class KnownErrors final : public Scheme {
 public:
  KnownErrors(const Problem& problem, const Covariance& covariance)
      : Scheme(problem),
        whitener_(checked_whitener(covariance, problem.timeline)),
        whitened_(whitener_->whiten(partition().basis()), problem.checkpoint,
                  make_effects(problem.form.absorption().factors(), problem.timeline.ones(),
                               whitener_.get())),
        basis_(whitened_.basis(problem.checkpoint)),
        directions_(Factorisation(whitener_->recolour_transposed(tested_basis())).basis()),
        shuffler_(partition().rows(),
                  problem.options.robust ? shuffle_of_innovations(problem.options)
                                         : resolve_shuffle(problem.options.shuffle, directions_),
                  problem.exchange, problem.options.n_resamples, {}, problem.kernels) {}

  [[nodiscard]] const Shuffler& shuffler() const override { return shuffler_; }

  [[nodiscard]] Trial trial(const Vector& response, std::uint64_t seed,
                            const Checkpoint& /*checkpoint*/) const override {
    const Vector all = whitener_->whiten(response);
    const Vector innovations = whitened_.residual(all, partition().nuisance());
    const DegreesOfFreedom df{partition().tested(), partition().residual_df()};
    auto statistic = [this, df, products = Tile(lanes, basis_.cols()),
                      effects = Tile(lanes, df.tested), scratch = Tile()](Tile& tile) mutable {
      const Kernels& kernels = shuffler_.kernels();
      Lanes residual_ss;
      kernels.project(tile.data(), all_columns(directions_), effects.data());
      if (whitened_.effects()) whitened_.effects()->remove(tile, scratch);
      kernels.project(tile.data(), all_columns(basis_), products.data());
      kernels.subtract(tile.data(), all_columns(basis_), products.data(), residual_ss.data());
      return df.statistic(effects.square().rowwise().sum(), residual_ss, effects.col(0));
    };
    Tile data = copies_in_lanes(innovations.normalized());
    const double observed = statistic(data)[0];
    return {observed, alternative(),
            df.critical(extremeness(observed, alternative()), innovations.norm() / all.norm()),
            copies_of([shuffled = Shuffled(shuffler_, innovations.normalized(), seed), statistic](
                          std::uint64_t first_draw, const Checkpoint&) mutable {
              return statistic(shuffled(first_draw));
            })};
  }

 private:
  std::unique_ptr<Whitener> whitener_;
  Factorisation whitened_;
  Matrix basis_;
  Matrix directions_;  ///< Orthonormal. The tested estimates are the innovations along them.
  Shuffler shuffler_;
};

class LeastSquaresT final : public Statistic {
 public:
  [[nodiscard]] bool serves(const Design& /*design*/, const Errors& errors,
                            const TestOptions& options) const override {
    return errors.least_squares() && options.clusters.empty();
  }

  [[nodiscard]] std::string name(Form form, const TestOptions& /*options*/) const override {
    return t_or_f("", form);
  }

  [[nodiscard]] std::unique_ptr<Scheme> scheme(const Problem& problem) const override {
    if (const auto* known = std::get_if<Covariance>(&problem.errors)) {
      return std::make_unique<KnownErrors>(problem, *known);
    }
    // Each draw estimates the covariance from its own residuals.
    const auto prepare = [&](const Partition& parts) -> SeriesStatistic {
      const Spread spread(problem.errors.family(), problem.timeline, parts.residual_df(),
                          problem.kernels);
      return [&parts,
              of = Studentised(spread, parts.tested(), problem.kernels)](Tile& series) mutable {
        return of(series, all_columns(parts.basis()), parts.factors().effects().get());
      };
    };
    return series_scheme(problem, problem.form.hypothesis().alternative, prepare);
  }

  [[nodiscard]] double precision() const override { return searched_precision; }
};

}  // namespace

const Statistic& least_squares_t() {
  static const LeastSquaresT statistic;
  return statistic;
}

}  // namespace permlm::detail
