#include "estimation/likelihood.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "checks.hpp"
#include "whitening/process.hpp"
#include "whitening/whitener.hpp"

namespace permlm::detail {
namespace {

/// The terms in 1, d and d^2 of the packed cross products from row `first` of the triangle on.
/// With d = 1 - rho, a later row is whitened to (its difference) + d (the row before), and a first
/// row's square is weighted by 2d - d^2.
void accumulate_ar1_terms(const RowMatrix& data, Steps steps, Index first, Matrix& terms) {
  const Index rows = data.rows();
  Matrix levels = data;
  Matrix before(rows, data.cols());
  before.bottomRows(rows - 1) = levels.topRows(rows - 1);
  Matrix differences(rows, data.cols());
  differences.bottomRows(rows - 1) = levels.bottomRows(rows - 1) - before.bottomRows(rows - 1);
  Index series = 0;
  for (Index row = 0; row < rows; ++row) {
    if (steps[row] != 0) continue;
    before.row(row).setZero();
    differences.row(row).setZero();
    levels.row(series++) = data.row(row);
  }

  for (Index i = first; i < data.cols(); ++i) {
    for (Index j = 0; j <= i; ++j) {
      const double starts = levels.col(i).head(series).dot(levels.col(j).head(series));
      auto term = terms.row(packed_index(i, j));
      term[0] = differences.col(i).dot(differences.col(j));
      term[1] = differences.col(i).dot(before.col(j)) + before.col(i).dot(differences.col(j)) +
                2 * starts;
      term[2] = before.col(i).dot(before.col(j)) - starts;
    }
  }
}

}  // namespace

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

Likelihood::Likelihood(const Matrix& basis, Index nuisance, Steps steps, ParameterSpace space,
                       const Kernels& kernels)
    : kernels_(&kernels),
      space_(space),
      nuisance_(nuisance),
      steps_(explicit_steps(steps, basis.rows())),
      data_(RowMatrix::Zero(basis.rows(), basis.cols() + 1)),
      products_(lanes, packed_size(data_.cols())) {
  data_.leftCols(basis.cols()) = basis;
  if (space.ar_order == 1 && space.ma_order == 0 && std::ranges::max(steps_) <= 1) {
    ar1_terms_.resize(products_.cols(), 3);
    series_ = static_cast<double>(std::ranges::count(steps_, 0));
    return;
  }
  const Index order = std::max(space.ar_order, space.ma_order + 1);
  ar_.setZero(lanes, order);
  ma_.setZero(lanes, order);
  ma_.col(0).setOnes();
  work_.setZero(lanes, 8 * order * order + (order + filter_group) * data_.cols());
}

void Likelihood::set_response(const VectorIn& response) {
  data_.rightCols<1>() = response;
  if (ar1_terms_.size() == 0) return;
  accumulate_ar1_terms(data_, steps_, has_basis_terms_ ? data_.cols() - 1 : 0, ar1_terms_);
  has_basis_terms_ = true;
}

void Likelihood::filter(const Tile& points) {
  std::array<double, 2 * max_order> values{};
  for (Index lane = 0; lane < lanes; ++lane) {
    for (Index i = 0; i < space_.size(); ++i) values[i] = points(lane, i);
    space_.to_coefficients(std::span(values).first(space_.size()));
    for (Index i = 0; i < space_.ar_order; ++i) ar_(lane, i) = values[i];
    for (Index i = 0; i < space_.ma_order; ++i) ma_(lane, i + 1) = values[space_.ar_order + i];
  }
  const FilterTask task{.data = data_.data(),
                        .rows = data_.rows(),
                        .columns = data_.cols(),
                        .steps = steps_.data(),
                        .ar = ar_.data(),
                        .ma = ma_.data(),
                        .order = ar_.cols()};
  kernels_->filter_arma(task, work_.data(), products_.data(), log_determinant_.data());
}

void Likelihood::expand_ar1(const Tile& points) {
  const Lanes d = 2 / (1 + (2 * points.col(0)).exp());
  for (Index i = 0; i < products_.cols(); ++i) {
    products_.col(i) = ar1_terms_(i, 0) + d * (ar1_terms_(i, 1) + d * ar1_terms_(i, 2));
  }
  log_determinant_ = -series_ * (d * (2 - d)).log();
}

Likelihood::Values Likelihood::operator()(const Tile& points) {
  ar1_terms_.size() > 0 ? expand_ar1(points) : filter(points);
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
    return value.isFinite().select(value, std::numeric_limits<double>::infinity());
  };
  return {.reduced = criterion(reduced_ss),
          .full = criterion(pivot(columns)),
          .effect = multiplier(columns - 1)};
}

}  // namespace permlm::detail
