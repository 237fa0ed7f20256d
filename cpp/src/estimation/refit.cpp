#include "estimation/refit.hpp"

#include <algorithm>
#include <utility>

#include "estimation/ar1_refit.hpp"
#include "estimation/search.hpp"
#include "whitening/whitener.hpp"

namespace permlm::detail {
namespace {

struct Minima {
  Minimum reduced, full;
};

Minima minimise_both(Search& search, const VectorIn& series, const Checkpoint& checkpoint) {
  search.set_response(series);
  search.scan(checkpoint);
  Minima minima{.reduced = search.minimise(Search::reduced, checkpoint),
                .full = search.minimise(Search::full, checkpoint)};
  // The criteria are alike, so one's minimum may lie in a basin that the other's starts missed.
  search.challenge(Search::reduced, minima.full.point, minima.reduced, checkpoint);
  search.challenge(Search::full, minima.reduced.point, minima.full, checkpoint);
  return minima;
}

/// Any orders, gaps and panels. The lanes hold the parameter points of one draw at a time.
class ArmaRefit final : public Refit {
 public:
  ArmaRefit(Likelihood likelihood, Steps steps)
      : search_(std::move(likelihood)), steps_(steps.begin(), steps.end()) {}

  [[nodiscard]] Observed observe(const Vector& reduced_residuals, const Vector& full_residuals,
                                 const Checkpoint& checkpoint) const override {
    Search search = search_;
    const Minima minima = minimise_both(search, reduced_residuals, checkpoint);
    search.set_response(full_residuals);
    search.scan(checkpoint);
    Minimum full = search.minimise(Search::full, checkpoint);
    search.challenge(Search::full, minima.full.point, full, checkpoint);
    return {.ratio = minima.reduced.value - full.value,
            .effect = minima.full.effect,
            .null_process = search.space().process(minima.reduced.point)};
  }

  [[nodiscard]] Evaluator evaluator(const Arma& process) const override {
    return [search = search_, whitener = Whitener(process, steps_, std::ssize(steps_))](
               Tile& innovations, const Checkpoint& checkpoint) mutable {
      const Matrix series = whitener.recolour(innovations.transpose());
      Ratios ratios;
      for (Index lane = 0; lane < lanes; ++lane) {
        const Minima minima = minimise_both(search, series.col(lane), checkpoint);
        ratios.ratio[lane] = minima.reduced.value - minima.full.value;
        ratios.effect[lane] = minima.full.effect;
      }
      return ratios;
    };
  }

 private:
  Search search_;
  std::vector<std::int64_t> steps_;
};

}  // namespace

std::unique_ptr<Refit> make_refit(const Matrix& basis, Index nuisance, const ErrorModel& errors,
                                  Steps steps, bool wants_sign, const Kernels& kernels) {
  // A series of n rows tells apart values of rho down to about 1 / n from 1.
  const Index rows = basis.rows();
  const ParameterSpace space{
      .ar_order = static_cast<Index>(errors.ar_order),
      .ma_order = static_cast<Index>(errors.ma_order),
      .ar_limit = 1 - std::clamp(0.1 / static_cast<double>(rows), 1e-7, 1e-3)};
  check_estimable(space, steps, rows - basis.cols());

  const bool one_series = std::ranges::count(steps, 1) == rows - 1;
  // With few rows to spare the determinant's weight turns too fast for the table's spacing.
  const bool smooth = nuisance <= 2 * (rows - nuisance);
  if (space.ar_order == 1 && space.ma_order == 0 && one_series && smooth) {
    return std::make_unique<Ar1Refit>(basis, nuisance, space.ar_limit, wants_sign, kernels);
  }
  Matrix columns = Matrix::Zero(rows, basis.cols() + 1);
  columns.leftCols(basis.cols()) = basis;
  return std::make_unique<ArmaRefit>(
      Likelihood(std::move(columns), nuisance, steps, space, kernels), steps);
}

}  // namespace permlm::detail
