#include "estimation/likelihood.hpp"

#include <algorithm>
#include <utility>

#include "estimation/two_way_products.hpp"
#include "numbers.hpp"

namespace permlm::detail {

Likelihood::Likelihood(std::unique_ptr<Products> products, const ProductProblem& problem,
                       Index nuisance)
    : kernels_(&problem.kernels),
      rows_(problem.timeline.rows() -
            (problem.levels == Levels::restricted ? problem.eliminated() : 0)),
      columns_(problem.count() - 1),
      nuisance_(nuisance),
      source_(std::move(products)),
      factor_(lanes, packed_size(columns_ + 1)),
      weights_(factor_) {}

// Eliminating periods rests on the precision's entries, which cancel. With care they are columns.
Likelihood Likelihood::of(const CovarianceFamily& family, const ProductProblem& problem,
                          Index nuisance) {
  if (!problem.careful || problem.periods == nullptr) {
    return {make_products(family, problem), problem, nuisance};
  }
  const PeriodEffects& effects = *problem.periods;
  auto columns = std::make_unique<Matrix>(with_period_columns(problem));
  const Index periods = columns->cols() - problem.columns.cols();
  Likelihood result = of(family,
                         {*columns, problem.own_response, problem.timeline, problem.kernels, true,
                          effects.beside_levels ? problem.levels : Levels::none},
                         nuisance + (problem.levels == Levels::restricted ? periods : 0));
  result.own_columns_ = std::move(columns);
  return result;
}

Lanes Likelihood::criterion(const Lanes& residual_ss, const Lanes& penalty) const {
  const Lanes value = static_cast<double>(rows_ - nuisance_) * residual_ss.log() + penalty;
  return (value.abs() < infinity).select(value, infinity);
}

[[gnu::flatten]] Likelihood::Values Likelihood::operator()(const Tile& points,
                                                           const TileIn& responses) {
  Lanes penalty = source_->evaluate(points, responses, factor_);
  kernels_->factorise(factor_.data(), columns_ + 1, least_pivot);
  const auto pivot = [&](Index i) { return factor_.col(packed_index(i, i)); };
  const auto multiplier = [&](Index j) { return factor_.col(packed_index(columns_, j)); };

  for (Index first = 0; first < nuisance_; first += 8) {
    Lanes product = pivot(first);
    for (Index i = first + 1; i < std::min(first + 8, nuisance_); ++i) product *= pivot(i);
    penalty += product.log();
  }
  Lanes least = pivot(columns_);
  for (Index i = 0; i < columns_; ++i) least = least.min(pivot(i));
  if (least.minCoeff() <= least_pivot) penalty = (least > least_pivot).select(penalty, infinity);

  Lanes reduced_ss = pivot(columns_);
  for (Index j = nuisance_; j < columns_; ++j) reduced_ss += multiplier(j).square() * pivot(j);
  return {.reduced = criterion(reduced_ss, penalty),
          .full = criterion(pivot(columns_), penalty),
          .effect = multiplier(std::max<Index>(columns_ - 1, 0))};
}

void Likelihood::differentiate(const Tile& points, const TileIn& responses, const Lanes& full,
                               Tile& gradient) {
  kernels_->criterion_weights(factor_.data(), columns_ + 1, nuisance_,
                              static_cast<double>(rows_ - nuisance_), full.data(), weights_.data());
  source_->differentiate(points, responses, weights_, gradient);
}

}  // namespace permlm::detail
