#include "estimation/refit.hpp"

#include <algorithm>
#include <utility>

#include "estimation/search.hpp"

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

/// Any family. The lanes hold the parameter points of one draw at a time.
class SearchedRefit final : public Refit {
 public:
  SearchedRefit(const CovarianceFamily& family, RefitProblem problem)
      : family_(family), problem_(std::move(problem)) {}

  [[nodiscard]] Observed observe(const Vector& reduced_residuals, const Vector& full_residuals,
                                 const Checkpoint& checkpoint) const override {
    Search search = new_search();
    const Minima minima = minimise_both(search, reduced_residuals, checkpoint);
    search.set_response(full_residuals);
    search.scan(checkpoint);
    Minimum full = search.minimise(Search::full, checkpoint);
    search.challenge(Search::full, minima.full.point, full, checkpoint);
    return {.ratio = minima.reduced.value - full.value,
            .effect = minima.full.effect,
            .null_parameters = family_.parameters_at(minima.reduced.point)};
  }

  [[nodiscard]] Evaluator evaluator(Parameters null) const override {
    const std::shared_ptr<const Whitener> whitener = family_.whitener(null, problem_.timeline);
    return [whitener, search = std::make_shared<Search>(new_search())](
               Tile& innovations, const Checkpoint& checkpoint) {
      const Matrix series = whitener->recolour(innovations.transpose());
      Ratios ratios;
      for (Index lane = 0; lane < lanes; ++lane) {
        const Minima minima = minimise_both(*search, series.col(lane), checkpoint);
        ratios.ratio[lane] = minima.reduced.value - minima.full.value;
        ratios.effect[lane] = minima.full.effect;
      }
      return ratios;
    };
  }

 private:
  [[nodiscard]] Search new_search() const {
    Matrix columns = Matrix::Zero(problem_.basis.rows(), problem_.basis.cols() + 1);
    columns.leftCols(problem_.basis.cols()) = problem_.basis;
    return {Likelihood(std::move(columns), problem_.nuisance, family_, problem_.timeline,
                       problem_.kernels),
            problem_.space};
  }

  const CovarianceFamily& family_;
  RefitProblem problem_;
};

}  // namespace

std::unique_ptr<Refit> make_refit(const CovarianceFamily& family, const Matrix& basis,
                                  Index nuisance, const Timeline& timeline, bool wants_sign,
                                  const Kernels& kernels) {
  // A series of n rows tells apart values of rho down to about 1 / n from 1.
  const double limit = 1 - std::clamp(0.1 / static_cast<double>(basis.rows()), 1e-7, 1e-3);
  const RefitProblem problem{basis,      nuisance, timeline, {family.axes(), limit},
                             wants_sign, kernels};
  check_estimable(problem.space, timeline, basis.rows() - basis.cols());
  if (auto fast = family.refit(problem)) return fast;
  return std::make_unique<SearchedRefit>(family, problem);
}

}  // namespace permlm::detail
