// The refitted test: shuffle the null model's innovations, recolour them, and estimate anew.
#include <cmath>

#include "statistics/null_model.hpp"
#include "statistics/statistic.hpp"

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

class RefittedScheme final : public NullModelScheme {
 public:
  using NullModelScheme::NullModelScheme;

  // The ratio ignores the nuisance part of a series, so no fitted values are added back.
  [[nodiscard]] Trial trial(const Vector& response, std::uint64_t seed,
                            const Checkpoint& checkpoint) const override {
    const Null null = null_model(response, seed, checkpoint);
    const Refit::Observed& data = null.likelihood;
    const Alternative side = alternative();
    const double observed =
        statistic({Lanes::Constant(data.ratio), Lanes::Constant(data.effect)}, side)[0];
    const double extreme = extremeness(observed, side);
    return {.observed = observed,
            .alternative = side,
            .critical = side == Alternative::two_sided
                            ? extreme - ratio_allowance
                            : signed_root(extreme * std::abs(extreme) - ratio_allowance),
            .start = [this, null]() -> Trial::Statistics {
              return
                  [this, innovations = null.innovations(),
                   refit = refit_->evaluator(null.parameters, null.likelihood),
                   contrasted = Tile()](std::uint64_t first_draw, const Checkpoint& pause) mutable {
                    Tile& tile = reduction_.of_tile(innovations(first_draw), contrasted);
                    return statistic(refit(tile, pause), alternative());
                  };
            }};
  }
};

class LikelihoodRatio final : public Statistic {
 public:
  [[nodiscard]] bool serves(const Design& /*design*/, const Errors& errors,
                            const TestOptions& /*options*/) const override {
    return std::holds_alternative<CovarianceModel>(errors);
  }

  [[nodiscard]] std::string name(Form form, const TestOptions& /*options*/) const override {
    return form == Form::one_sided ? "signed root LR" : "LR";
  }

  [[nodiscard]] std::unique_ptr<Scheme> scheme(const Problem& problem) const override {
    return std::make_unique<RefittedScheme>(problem, std::get<CovarianceModel>(problem.errors));
  }

  [[nodiscard]] bool is_deviance() const override { return true; }
  [[nodiscard]] double precision() const override { return ratio_allowance; }
};

}  // namespace

const Statistic& likelihood_ratio() {
  static const LikelihoodRatio statistic;
  return statistic;
}

}  // namespace permlm::detail
