#include "estimation/likelihood.hpp"

#include <algorithm>
#include <utility>

#include "numbers.hpp"

namespace permlm::detail {
namespace {

constexpr double least_pivot = 1e-30;

}  // namespace

Likelihood::Likelihood(std::unique_ptr<Products> products, const ProductProblem& problem,
                       Index nuisance)
    : kernels_(&problem.kernels),
      rows_(problem.timeline.rows() -
            (problem.levels == Levels::restricted ? problem.timeline.series() : 0)),
      columns_(problem.count() - 1),
      nuisance_(nuisance),
      source_(std::move(products)),
      factor_(lanes, packed_size(columns_ + 1)),
      weights_(factor_) {}

Lanes Likelihood::criterion(const Lanes& residual_ss, const Lanes& penalty) const {
  const Lanes value = static_cast<double>(rows_ - nuisance_) * residual_ss.log() + penalty;
  return (value.abs() < infinity).select(value, infinity);
}

Likelihood::Values Likelihood::operator()(const Tile& points, const TileIn& responses) {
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
