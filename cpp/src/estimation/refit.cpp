#include "estimation/refit.hpp"

#include <algorithm>
#include <utility>

#include "estimation/search.hpp"

namespace permlm::detail {
namespace {

/// Any family: a search for each draw.
class SearchedRefit final : public Refit {
 public:
  SearchedRefit(const CovarianceFamily& family, RefitProblem problem)
      : family_(family),
        problem_(std::move(problem)),
        rugged_(is_rugged(problem_.space, problem_.timeline)),
        grid_(problem_.space, rugged_),
        products_(make_products(family, problem_.products())),
        table_(products_->tabulate(grid_.points(), problem_.nuisance)) {}

  [[nodiscard]] Observed observe(const Vector& reduced_residuals, const Vector& full_residuals,
                                 const Checkpoint& checkpoint) const override {
    Tile series = reduced_residuals.transpose().replicate<lanes, 1>();
    series.row(1) = full_residuals.normalized().transpose();
    const auto exponent = static_cast<double>(problem_.exponent());
    for (bool careful = false;; careful = true) {
      // The null model's point shapes every draw, so it gets all the digits that it can.
      Search search = new_search(careful, 1e-13);
      const auto& minima = search.minimise(series, 2, checkpoint);
      const auto& [reduced, full] = minima[0];
      const double alone =
          minima[1][Search::full].value + exponent * std::log(full_residuals.squaredNorm());
      // A search on the reduced model's residuals has more starts, but may have lost its digits.
      const bool missed = full_residuals.squaredNorm() > 1e-4 && full.value < alone - 1e-7;
      Observed found{.ratio = reduced.value - (missed ? full.value : alone),
                     .effect = full.effect,
                     .null_parameters = family_.parameters_at(reduced.point),
                     .full_parameters = family_.parameters_at(minima[1][Search::full].point),
                     .residuals = reduced_residuals,
                     .point = reduced.point};
      if (careful || !(family_.needs_care(found.null_parameters) ||
                       family_.needs_care(family_.parameters_at(full.point)))) {
        return found;
      }
    }
  }

  [[nodiscard]] Evaluator evaluator(Parameters null, const Observed& data) const override {
    const auto search = std::make_shared<Search>(new_search(family_.needs_care(null), 1e-9));
    // Short series have rival optima that only descents from the grid find.
    if (!rugged_ && !family_.overlaps() && problem_.timeline.rows() >= 80) {
      search->expect(data.residuals, data.point);
    }
    return [search, recolour = family_.recolouring(null, problem_.timeline, problem_.kernels)](
               Tile& innovations, const Checkpoint& checkpoint) {
      recolour(innovations);
      const auto& minima = search->minimise(innovations, lanes, checkpoint);
      Ratios ratios;
      for (Index lane = 0; lane < lanes; ++lane) {
        const auto& [reduced, full] = minima[lane];
        // A draw that a model fits perfectly leaves it no finite criterion.
        ratios.ratio[lane] = !std::isfinite(reduced.value) ? 0
                             : std::isfinite(full.value)   ? reduced.value - full.value
                                                           : 1e10;
        ratios.effect[lane] = full.effect;
      }
      return ratios;
    };
  }

 private:
  [[nodiscard]] Search new_search(bool careful, double tolerance) const {
    const ProductProblem columns = problem_.products(careful);
    return {careful ? Likelihood::of(family_, columns, problem_.nuisance)
                    : Likelihood(products_->clone(), columns, problem_.nuisance),
            problem_.space, grid_, careful ? nullptr : table_.get(), tolerance};
  }

  const CovarianceFamily& family_;
  RefitProblem problem_;
  bool rugged_;
  Grid grid_;
  std::unique_ptr<const Products> products_;
  std::unique_ptr<const GridTable> table_;
};

}  // namespace

bool is_rugged(const ParameterSpace& space, const Timeline& timeline) {
  return timeline.rows() < (timeline.has_gaps() ? 80 : 30) ||
         std::ranges::count(space.axes, Axis::closed) > 0;
}

// A series of n rows tells apart values of rho down to about 1 / n from 1.
ParameterSpace refit_space(const CovarianceFamily& family, const Timeline& timeline) {
  const double limit = 1 - std::clamp(0.1 / static_cast<double>(timeline.rows()), 1e-7, 1e-3);
  return {family.axes(), limit, timeline.series()};
}

std::unique_ptr<Refit> CovarianceFamily::refit(const RefitProblem& /*problem*/) const {
  return nullptr;
}

std::unique_ptr<Refit> make_refit(const CovarianceFamily& family, const RefitProblem& problem) {
  if (auto fast = family.refit(problem)) return fast;
  return std::make_unique<SearchedRefit>(family, problem);
}

}  // namespace permlm::detail
