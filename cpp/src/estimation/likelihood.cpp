#include "estimation/likelihood.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "checks.hpp"
#include "numbers.hpp"
#include "whitening/process.hpp"

namespace permlm::detail {

void ParameterSpace::to_coefficients(std::span<double> point) const {
  const auto ar = point.first(ar_order);
  const auto ma = point.subspan(ar_order);
  for (double& value : ar) value = std::tanh(value);
  partials_to_coefficients(ar);
  partials_to_coefficients(ma);
  for (double& value : ma) value = -value;
}

Arma ParameterSpace::process(const VectorIn& point) const {
  std::vector<double> values = to_vector(point);
  to_coefficients(values);
  return {.ar = {values.begin(), values.begin() + ar_order},
          .ma = {values.begin() + ar_order, values.end()}};
}

void check_estimable(const ParameterSpace& space, Steps steps, Index residual_df) {
  require(residual_df > space.size(),
          "there are too few rows to estimate the error model as well as the coefficients; fix its "
          "parameters, or use fewer columns or lower orders");
  require(
      steps.empty() || std::ranges::max(steps) > 0,
      "every panel has a single row, so serial correlation cannot be estimated; check the panel "
      "labels, or use independent errors");
}

Likelihood::Likelihood(Matrix columns, Index nuisance, Steps steps, ParameterSpace space,
                       const Kernels& kernels)
    : kernels_(&kernels),
      space_(space),
      nuisance_(nuisance),
      data_(std::move(columns)),
      products_(lanes, packed_size(data_.cols())) {
  if (space.ar_order == 1 && space.ma_order == 0) {
    ar1_.emplace(steps, true, kernels);
    ar1_->update(data_);
    return;
  }
  steps_.assign(steps.begin(), steps.end());
  const Index order = std::max(space.ar_order, space.ma_order + 1);
  ar_.setZero(lanes, order);
  ma_.setZero(lanes, order);
  ma_.col(0).setOnes();
  work_.setZero(lanes, 8 * order * order + (order + filter_group) * data_.cols());
}

void Likelihood::set_response(const VectorIn& response) {
  data_.rightCols<1>() = response;
  if (ar1_) ar1_->update(data_);
}

void Likelihood::filter(const Tile& points) {
  std::array<double, 2 * max_order> values{};
  for (Index lane = 0; lane < lanes; ++lane) {
    for (Index i = 0; i < space_.size(); ++i) values[i] = points(lane, i);
    space_.to_coefficients(std::span(values).first(space_.size()));
    for (Index i = 0; i < space_.ar_order; ++i) ar_(lane, i) = values[i];
    for (Index i = 0; i < space_.ma_order; ++i) ma_(lane, i + 1) = values[space_.ar_order + i];
  }
  const FilterTask task{.data = all_columns(data_),
                        .steps = steps_.data(),
                        .ar = ar_.data(),
                        .ma = ma_.data(),
                        .order = ar_.cols()};
  kernels_->filter_arma(task, work_.data(), products_.data(), log_determinant_.data());
}

Likelihood::Values Likelihood::operator()(const Tile& points) {
  if (ar1_) {
    log_determinant_ = ar1_->evaluate(2 / (1 + (2 * points.col(0)).exp()), products_);
  } else {
    filter(points);
  }
  const Index columns = data_.cols() - 1;
  kernels_->factorise(products_.data(), columns + 1, 1e-30);
  const auto pivot = [&](Index i) { return products_.col(packed_index(i, i)); };
  const auto multiplier = [&](Index j) { return products_.col(packed_index(columns, j)); };

  Lanes penalty = log_determinant_;
  for (Index first = 0; first < nuisance_; first += 8) {
    Lanes product = pivot(first);
    for (Index i = first + 1; i < std::min(first + 8, nuisance_); ++i) product *= pivot(i);
    penalty += product.log();
  }
  Lanes reduced_ss = pivot(columns);
  for (Index j = nuisance_; j < columns; ++j) reduced_ss += multiplier(j).square() * pivot(j);

  const auto criterion = [&](const Lanes& residual_ss) -> Lanes {
    const Lanes value = static_cast<double>(rows() - nuisance_) * residual_ss.log() + penalty;
    return value.isFinite().select(value, infinity);
  };
  return {.reduced = criterion(reduced_ss),
          .full = criterion(pivot(columns)),
          .effect = multiplier(columns - 1)};
}

}  // namespace permlm::detail
