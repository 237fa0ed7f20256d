#include "estimation/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "checks.hpp"
#include "numbers.hpp"

namespace permlm::detail {

namespace {

/// For any family: each lane whitens the columns.
class WhitenedProducts final : public Products {
 public:
  WhitenedProducts(const CovarianceFamily& family, const Timeline& timeline)
      : family_(family), timeline_(timeline) {}

  Lanes operator()(const Matrix& columns, const Tile& points, Tile& packed) override {
    Lanes log_determinant;
    for (Index lane = 0; lane < lanes; ++lane) {
      const Vector point = points.row(lane);
      const auto whitener = family_.whitener(family_.parameters_at(point), timeline_);
      const Matrix whitened = whitener->whiten(columns);
      for (Index i = 0; i < columns.cols(); ++i) {
        for (Index j = 0; j <= i; ++j)
          packed(lane, packed_index(i, j)) = whitened.col(i).dot(whitened.col(j));
      }
      log_determinant[lane] = whitener->log_determinant();
    }
    return log_determinant;
  }

 private:
  const CovarianceFamily& family_;
  const Timeline& timeline_;
};

}  // namespace

void check_estimable(const ParameterSpace& space, const Timeline& timeline, Index residual_df) {
  require(residual_df > space.size(), "too_few_rows",
          "there are too few rows to estimate the error model as well as the coefficients; fix its "
          "parameters, or use fewer columns or lower orders");
  require(
      timeline.series() < timeline.rows(), "single_rows",
      "every panel has a single row, so serial correlation cannot be estimated; check the panel "
      "labels, or use independent errors");
}

Likelihood::Likelihood(Matrix columns, Index nuisance, const CovarianceFamily& family,
                       const Timeline& timeline, const Kernels& kernels)
    : kernels_(&kernels),
      nuisance_(nuisance),
      data_(std::move(columns)),
      source_(family.products(timeline, kernels)),
      products_(lanes, packed_size(data_.cols())) {
  if (!source_) source_ = std::make_unique<WhitenedProducts>(family, timeline);
  source_->update(data_);
}

void Likelihood::set_response(const VectorIn& response) {
  data_.rightCols<1>() = response;
  source_->update(data_);
}

Likelihood::Values Likelihood::operator()(const Tile& points) {
  Lanes penalty = (*source_)(data_, points, products_);
  const Index columns = data_.cols() - 1;
  kernels_->factorise(products_.data(), columns + 1, 1e-30);
  const auto pivot = [&](Index i) { return products_.col(packed_index(i, i)); };
  const auto multiplier = [&](Index j) { return products_.col(packed_index(columns, j)); };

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
