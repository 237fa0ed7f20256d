// The refitted test: shuffle the null model's innovations, recolour them, and estimate anew.
#include <algorithm>
#include <cmath>
#include <utility>

#include "estimation/refit.hpp"
#include "schemes/scheme.hpp"

namespace permlm::detail {
namespace {

/// Two searches for one minimum agree to better than this.
constexpr double ratio_allowance = 1e-6;

double signed_root(double value) { return std::copysign(std::sqrt(std::abs(value)), value); }

/// The likelihood ratio, or its signed root for a one-sided test.
Lanes statistic(const Refit::Ratios& found, Alternative alternative) {
  Lanes ratio = found.ratio.max(0.0);
  if (alternative == Alternative::two_sided) return ratio;
  return (found.effect < 0).select(-ratio.sqrt(), ratio.sqrt());
}

/// The innovations are not centred, so only signs can move their mean. If their variance changes
/// over time, they must also stay in their places.
Shuffle shuffle_for(const TestOptions& options) {
  if (options.shuffle != Shuffle::automatic) return options.shuffle;
  return options.robust ? Shuffle::flip : Shuffle::both;
}

class RefittedScheme : public Scheme {
 public:
  RefittedScheme(const Problem& problem, FamilyPointer family, const Timeline& timeline)
      : Scheme(problem),
        family_(std::move(family)),
        timeline_(timeline),
        shuffler_(partition().rows(), shuffle_for(problem.options), problem.exchange,
                  problem.options.n_resamples, {}, problem.kernels),
        refit_(make_refit(*family_, partition().basis(), partition().nuisance(), timeline,
                          alternative() != Alternative::two_sided, problem.kernels)) {}

  [[nodiscard]] const Shuffler& shuffler() const override { return shuffler_; }

  [[nodiscard]] Trial trial(const Vector& response, std::uint64_t seed,
                            const Checkpoint& checkpoint) const override {
    const Partition& parts = partition();
    const Vector residuals = parts.factors().residual(response, parts.nuisance()).normalized();
    const Refit::Observed data =
        refit_->observe(residuals, parts.factors().residual(residuals), checkpoint);
    const Alternative side = alternative();
    const double observed =
        statistic({Lanes::Constant(data.ratio), Lanes::Constant(data.effect)}, side)[0];
    const double extreme = extremeness(observed, side);

    const auto whitener = family_->whitener(data.null_parameters, timeline_);
    const Factorisation nuisance(whitener->whiten(parts.basis().leftCols(parts.nuisance())),
                                 checkpoint);
    const Vector innovations = nuisance.residual(whitener->whiten(residuals)).normalized();

    // The ratio ignores the nuisance part of a series, so no fitted values are added back.
    return {.observed = observed,
            .alternative = side,
            .critical = side == Alternative::two_sided
                            ? extreme - ratio_allowance
                            : signed_root(extreme * std::abs(extreme) - ratio_allowance),
            .start = [this, innovations, seed, null = data.null_parameters]() -> Trial::Statistics {
              return [side = alternative(), shuffled = Shuffled(shuffler_, innovations, seed),
                      refit = refit_->evaluator(null)](std::uint64_t first_draw,
                                                       const Checkpoint& pause) mutable {
                return statistic(refit(shuffled(first_draw), pause), side);
              };
            }};
  }

 private:
  FamilyPointer family_;
  const Timeline& timeline_;
  Shuffler shuffler_;
  std::unique_ptr<Refit> refit_;
};

}  // namespace

std::unique_ptr<Scheme> refitted_scheme(const Problem& problem, FamilyPointer family,
                                        const Timeline& timeline) {
  return std::make_unique<RefittedScheme>(problem, std::move(family), timeline);
}

}  // namespace permlm::detail
