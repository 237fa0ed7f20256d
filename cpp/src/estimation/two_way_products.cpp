#include "estimation/two_way_products.hpp"

#include <algorithm>
#include <utility>

#include "estimation/two_way.hpp"
#include "watch.hpp"

namespace permlm::detail {
namespace {

/// The responses' products with the precision's rows, the pivots' indicators and the columns.
/// Returns those with themselves.
Lanes multiply(const TwoWayPlan& plan, const Kernels& kernels, const Tile& values,
               const TileIn& responses, Tile& product, Tile& sums, double* crosses) {
  product.resize(lanes, plan.columns.rows());
  sums.setZero(lanes, plan.pivots + 1);
  Lanes square;
  kernels.band_product(plan.product(), values.data(), responses.col(plan.band.order).data(),
                       product.data(), sums.data(), square.data());
  kernels.project(product.data(), all_columns(plan.columns), crosses);
  return square;
}

class TwoWayTable final : public GridTable {
 public:
  struct Entry {
    Vector values;   ///< Of the precision.
    Vector effects;  ///< The pivots' entries of the factor.
    PointFactor columns;
  };

  TwoWayTable(std::shared_ptr<const TwoWayPlan> plan, const Kernels& kernels,
              std::vector<Entry> entries)
      : plan_(std::move(plan)), kernels_(kernels), entries_(std::move(entries)) {}

  [[nodiscard]] Sums operator()(Index point, const Tile& responses,
                                Scratch& scratch) const override {
    const Entry& entry = entries_[point];
    auto& [values, product, sums, front] = scratch;
    values = entry.values.transpose().replicate<lanes, 1>();
    front.setZero(lanes, plan_->slots);
    Lanes square = multiply(*plan_, kernels_, values, responses, product, sums, front.data());
    kernels_.substitute(plan_->front(), entry.effects.data(), sums.data(), front.data(),
                        square.data());
    return entry.columns.sums(front, square);
  }

 private:
  std::shared_ptr<const TwoWayPlan> plan_;
  const Kernels& kernels_;
  std::vector<Entry> entries_;
};

class TwoWayProducts final : public Products {
 public:
  // The pivots hold what the holes and the effects add to the log determinant. A likelihood that is
  // not restricted counts the holes alone, which the family's own products do.
  TwoWayProducts(const CovarianceFamily& family, const ProductProblem& problem, Band band)
      : problem_(problem),
        counted_(problem.levels == Levels::restricted),
        plan_(std::make_shared<TwoWayPlan>(problem, std::move(band))),
        precision_(plan_->band.values) {
    const Timeline& timeline = counted_ ? plan_->band.filled : problem.timeline;
    nothing_ = std::make_shared<Matrix>(timeline.rows(), 0);
    determinant_ = make_products(family, {*nothing_, false, timeline, problem.kernels});
  }

  [[nodiscard]] std::unique_ptr<Products> clone() const override {
    auto copy = std::make_unique<TwoWayProducts>(*this);
    copy->determinant_ = determinant_->clone();
    return copy;
  }

  void summarise(const Tile& series, Tile& responses) override {
    const Band& band = plan_->band;
    responses.setZero(lanes, plan_->columns.rows() + 2 * band.order);
    for (Index row = 0; row < series.cols(); ++row)
      responses.col(band.order + band.places[row]) = series.col(row);
  }

  Lanes evaluate(const Tile& points, const TileIn& responses, Tile& packed) override {
    const TwoWayPlan& plan = *plan_;
    const Kernels& kernels = problem_.kernels;
    precision_(points, values_);
    work_.setZero(lanes, plan.slots + plan.size());
    all_values_.setZero(lanes, plan.value_count);
    all_values_.leftCols(values_.cols()) = values_;
    transfer(plan.to_sums, false, all_values_.data(), all_values_.data());
    transfer(plan.transfers, false, all_values_.data(), entry(0).data());
    if (const Index last = plan.columns.cols(); problem_.own_response) {
      entry(packed_index(last, last)) = multiply(plan, kernels, values_, responses, product_, sums_,
                                                 entry(packed_size(last)).data());
      for (Index pivot = 0; pivot < plan.pivots; ++pivot)
        entry(plan.at(pivot, last)) = sums_.col(pivot);
    }
    Lanes of_pivots = Lanes::Zero();
    for (const FrontTask& stage : plan.stages()) {
      carry_on();
      kernels.eliminate(stage, entry(packed_size(plan.slots)).data(), entry(0).data(),
                        of_pivots.data());
    }
    packed = work_.middleCols(plan.slots, packed.cols());
    Tile none;
    const Lanes of_process = determinant_->evaluate(points, none, none);
    return counted_ ? Lanes(of_process + of_pivots) : of_process;
  }

  void differentiate(const Tile& points, const TileIn& responses, const Tile& weights,
                     Tile& gradient) override {
    const TwoWayPlan& plan = *plan_;
    const Kernels& kernels = problem_.kernels;
    work_.middleCols(plan.slots, weights.cols()) = weights;
    for (auto stage = plan.stages().rbegin(); stage != plan.stages().rend(); ++stage) {
      carry_on();
      kernels.weigh_eliminated(*stage, counted_ ? 1 : 0, entry(packed_size(plan.slots)).data(),
                               entry(0).data());
    }
    for (Index i = 1; i < problem_.count(); ++i)
      work_.middleCols(plan.slots + packed_size(i), i) *= 2;
    by_values_.setZero(lanes, plan.value_count);
    transfer(plan.transfers, true, entry(0).data(), by_values_.data());
    transfer(plan.to_sums, true, by_values_.data(), by_values_.data());
    if (problem_.own_response) differentiate_responses(responses);
    determinant_->differentiate(points, Tile(), Tile(), gradient);

    // The values are few and smooth, so their own derivatives are central differences.
    constexpr double step = 1e-5;
    for (Index i = 0; i < points.cols(); ++i) {
      moved_ = points;
      moved_.col(i) += step;
      precision_(moved_, values_);
      moved_.col(i) -= 2 * step;
      precision_(moved_, below_);
      gradient.col(i) +=
          ((values_ - below_) * by_values_.leftCols(values_.cols())).rowwise().sum() / (2 * step);
    }
  }

  [[nodiscard]] std::unique_ptr<GridTable> tabulate(const Matrix& grid,
                                                    Index nuisance) const override {
    if (grid.cols() > 2 * lanes && grid.cols() * plan_->entries() > 8'000'000) return nullptr;
    TwoWayProducts shared(*this);
    shared.determinant_ = determinant_->clone();
    shared.problem_.own_response = false;
    const Index columns = problem_.columns.cols();
    Tile factors(lanes, packed_size(columns));
    std::vector<TwoWayTable::Entry> entries;
    for (Index first = 0; first < grid.cols(); first += lanes) {
      const Lanes log_determinant = shared.evaluate(points_in_lanes(grid, first), Tile(), factors);
      problem_.kernels.factorise(factors.data(), columns, least_pivot);
      for (Index lane = 0; lane < std::min(lanes, grid.cols() - first); ++lane) {
        entries.push_back({shared.values_.row(lane),
                           shared.work_.row(lane).tail(plan_->entries()),
                           {factors, lane, columns, nuisance, log_determinant[lane]}});
      }
    }
    return std::make_unique<TwoWayTable>(plan_, problem_.kernels, std::move(entries));
  }

 private:
  /// Of the matrix, which follows the spare rows that the kernel needs.
  Tile::ColXpr entry(Index number) { return work_.col(plan_->slots + number); }

  void transfer(const std::vector<Transfer>& list, bool backwards, const double* source,
                double* target) const {
    problem_.kernels.transfer(list.data(), std::ssize(list), backwards, source, target);
  }

  void differentiate_responses(const TileIn& responses) {
    const TwoWayPlan& plan = *plan_;
    const Index last = plan.columns.cols();
    const auto series = responses.middleCols(plan.band.order, plan.columns.rows());
    for (Index pivot = 0; pivot < plan.pivots; ++pivot)
      sums_.col(pivot) = entry(plan.at(pivot, last));
    sums_.rightCols<1>().setZero();
    product_ = series.colwise() * Lanes(entry(packed_index(last, last)));
    work_.middleCols(plan.slots + packed_size(last), last) *= -1;
    Lanes unused;
    problem_.kernels.subtract(product_.data(), all_columns(plan.columns),
                              entry(packed_size(last)).data(), unused.data());
    problem_.kernels.band_adjoint(plan.product(), series.data(), sums_.data(), product_.data(),
                                  by_values_.data());
  }

  ProductProblem problem_;
  bool counted_;
  std::shared_ptr<const TwoWayPlan> plan_;
  decltype(Band::values) precision_;
  std::shared_ptr<const Matrix> nothing_;
  std::shared_ptr<Products> determinant_;  ///< Of no columns.
  Tile values_, all_values_, work_, product_, sums_, by_values_, moved_, below_;
};

}  // namespace

std::unique_ptr<Products> two_way_products(const CovarianceFamily& family,
                                           const ProductProblem& problem) {
  return std::make_unique<TwoWayProducts>(family, problem, family.band(problem.timeline));
}

Matrix with_period_columns(const ProductProblem& problem) {
  const PeriodEffects& effects = *problem.periods;
  const Vector ones = problem.timeline.ones();
  Matrix columns =
      Matrix::Zero(ones.size(), effects.count - effects.first() + problem.columns.cols());
  for (Index row = 0; row < ones.size(); ++row) {
    const Index period = effects.labels[row] - effects.first();
    if (period >= 0) columns(row, period) = ones[row];
  }
  columns.rightCols(problem.columns.cols()) = problem.columns;
  return columns;
}

}  // namespace permlm::detail
