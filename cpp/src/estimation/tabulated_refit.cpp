#include "estimation/tabulated_refit.hpp"

#include <algorithm>
#include <mutex>
#include <utility>
#include <vector>

#include "estimation/ar1_refit.hpp"
#include "estimation/two_way_products.hpp"
#include "numbers.hpp"

namespace permlm::detail {
namespace {

/// How far a criterion must have risen for the grid beyond to be left out. If few steps are odd,
/// minus rho fits nearly as well as rho, however high the hill between them.
double hopeless_rise(const Timeline& timeline) {
  const auto odd = std::ranges::count_if(timeline.steps, [](auto step) { return step % 2 == 1; });
  return 2 * odd > timeline.rows() - timeline.series() ? 30 : infinity;
}

class TabulatedRefit final : public Refit {
 public:
  TabulatedRefit(const CovarianceFamily& family, RefitProblem problem)
      : family_(family),
        problem_(std::move(problem)),
        grid_(problem_.space),
        exponent_(static_cast<double>(problem_.exponent())),
        hopeless_(std::exp(hopeless_rise(problem_.timeline) / exponent_)),
        products_(make_products(family, problem_.products())),
        tables_(grid_.points() / lanes + 1) {}

  [[nodiscard]] Observed observe(const Vector& reduced_residuals, const Vector& full_residuals,
                                 const Checkpoint& checkpoint) const override {
    Tile series = reduced_residuals.transpose().replicate<lanes, 1>();
    series.row(1) = full_residuals.transpose();
    Workspace work{products_->clone()};
    return grid_.observed(minimise(series, grid_.strides / 2, work, checkpoint), exponent_);
  }

  [[nodiscard]] Evaluator evaluator(Parameters null, const Observed& /*data*/) const override {
    const double share = (std::atanh(null.front()) / grid_.bound + 1) / 2;
    const Index start =
        1 + std::llround(std::clamp(share, 0.0, 1.0) * static_cast<double>(grid_.strides - 2));
    return [this, start, recolour = family_.recolouring(null, problem_.timeline, problem_.kernels),
            work = Workspace{products_->clone()}](Tile& innovations,
                                                  const Checkpoint& checkpoint) mutable {
      recolour(innovations);
      return ratios_of(minimise(innovations, start, work, checkpoint), exponent_);
    };
  }

 private:
  struct Workspace {
    std::shared_ptr<Products> products;
    Tile responses = {}, values = {};
    GridTable::Scratch scratch = {};
  };

  /// Of `lanes` consecutive points, made when one of them is first wanted.
  struct Table {
    std::mutex making;
    std::unique_ptr<const GridTable> made;
  };

  [[nodiscard]] const GridTable& table(Index number) const {
    Table& own = tables_[number];
    const std::scoped_lock lock(own.making);
    if (!own.made) {
      Matrix angles(1, lanes);
      for (Index k = 0; k < lanes; ++k)
        angles(k) = grid_.angle(static_cast<double>(number * lanes + k));
      own.made = products_->tabulate(angles, problem_.nuisance);
    }
    return *own.made;
  }

  /// Returns the two criteria.
  auto fill(Index point, Workspace& work) const {
    const auto sums = table(point / lanes)(point % lanes, work.responses, work.scratch);
    const double weight = std::exp(sums.penalty / exponent_);
    auto values = work.values.middleCols<curves>(point * curves);
    values << sums.reduced * weight, sums.full * weight, sums.effect;
    return values.leftCols<2>().eval();
  }

  // The coarse grid is walked both ways, and one more stride serves the interpolation.
  ProfileMinima minimise(const Tile& series, Index start, Workspace& work,
                         const Checkpoint& checkpoint) const {
    work.products->summarise(series, work.responses);
    work.values.resize(lanes, grid_.points() * curves);
    auto lowest = fill(start * ar1_stride, work);
    const auto walk = [&](Index direction) {
      Index stride = start + direction;
      for (bool hopeful = true;; stride += direction) {
        checkpoint();
        const auto values = fill(stride * ar1_stride, work);
        if (!hopeful || stride == 0 || stride == grid_.strides) return stride;
        lowest = lowest.min(values);
        hopeful = !(values > lowest.abs() * hopeless_).all();
      }
    };
    const Index last = walk(1);
    const Index first = walk(-1) * ar1_stride;

    const auto finer = [&](Index point) {
      checkpoint();
      fill(first + point, work);
    };
    ProfileMinima found;
    problem_.kernels.minimise_profile(
        {.strides = last - first / ar1_stride,
         .values = &work.values(0, first * curves),
         .fill = [](const void* call,
                    Index point) { (*static_cast<decltype(&finer)>(call))(point); },
         .context = &finer},
        found.data());
    for (const Index place : {reduced_place, full_place})
      found.col(place) += static_cast<double>(first);
    return found;
  }

  const CovarianceFamily& family_;
  RefitProblem problem_;
  Ar1Grid grid_;
  double exponent_;
  double hopeless_;  ///< The ratio to a curve's lowest value.
  std::unique_ptr<const Products> products_;
  mutable std::vector<Table> tables_;
};

}  // namespace

std::unique_ptr<Refit> tabulated_refit(const CovarianceFamily& family,
                                       const RefitProblem& problem) {
  const Index periods = problem.periods->count;
  if (periods > 50 || problem.timeline.rows() > (periods > 18 ? 1000 : 20'000)) {
    return std::make_unique<TabulatedRefit>(family, problem);
  }
  // A small or short panel is quicker with its periods as columns.
  const Matrix basis = with_period_columns(problem.products());
  return std::make_unique<Ar1Refit>(
      family, RefitProblem{basis, problem.nuisance + basis.cols() - problem.basis.cols(),
                           problem.timeline, problem.space, problem.wants_sign, problem.kernels,
                           problem.periods->beside_levels ? problem.levels : Levels::none});
}

}  // namespace permlm::detail
