#include "covariance/family.hpp"

#include <stdexcept>
#include <utility>

#include "checks.hpp"
#include "watch.hpp"

namespace permlm::detail {

Matrix Whitener::recolour_transposed(Matrix columns) const {
  const Matrix factor = recolour(Matrix::Identity(columns.rows(), columns.rows()));
  columns = Matrix(factor.transpose().lazyProduct(columns));
  return columns;
}

Vector Whitener::forecast_variances(Index past, Index future) const {
  Vector variances = Vector::Zero(future);
  for (Index row = past; row < past + future; ++row) {
    carry_on();
    variances += recolour(Vector::Unit(past + future, row)).bottomRows(future).cwiseAbs2();
  }
  return variances;
}

Indices Whitener::reaches() const { throw std::logic_error("this covariance has no band"); }

Recolour by_whitener(std::shared_ptr<const Whitener> whitener) {
  return [whitener = std::move(whitener)](Tile& tile) {
    tile = whitener->recolour(tile.transpose()).transpose();
  };
}

Recolour CovarianceFamily::recolouring(Parameters parameters, const Timeline& timeline,
                                       const Kernels& /*kernels*/) const {
  return by_whitener(whitener(parameters, timeline));
}

Band CovarianceFamily::band(const Timeline& /*timeline*/) const {
  throw std::logic_error("this family has no band");
}

void check_estimable(const CovarianceFamily& family, const Timeline& timeline, Index residual_df) {
  require(residual_df > std::ssize(family.axes()), "too_few_rows",
          "there are too few rows to estimate the error model as well as the coefficients; fix its "
          "parameters, or use fewer columns or lower orders");
  family.check_rows(timeline);
}

void CovarianceFamily::check_rows(const Timeline& timeline) const {
  require(
      timeline.series() < timeline.rows(), "single_rows",
      "every panel has a single row, so serial correlation cannot be estimated; check the panel "
      "labels, or use independent errors");
}

// In a series of max_lag + 1 rows, the first innovation's weights are the first row's covariances
// over its standard deviation.
std::vector<double> CovarianceFamily::autocovariances(Parameters parameters,
                                                      std::size_t max_lag) const {
  const Timeline timeline(Design{.regressors = {.values = {}, .rows = max_lag + 1}});
  const Vector weights = whitener(parameters, timeline)->recolour(Vector::Unit(timeline.rows(), 0));
  return to_vector((weights * weights[0]).eval());
}

std::string CovarianceFamily::trouble(Parameters /*parameters*/) const {
  return "the likelihood is nearly flat; try a simpler error model";
}

}  // namespace permlm::detail
