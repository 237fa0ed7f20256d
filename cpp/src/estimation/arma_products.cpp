#include "estimation/arma_products.hpp"

#include <algorithm>
#include <array>

#include "covariance/process.hpp"
#include "estimation/ar1_products.hpp"

namespace permlm::detail {
namespace {

/// AR(1) needs no filter.
class Ar1Forms final : public Products {
 public:
  Ar1Forms(const Timeline& timeline, const Kernels& kernels)
      : products_(timeline.steps, true, kernels) {}

  void update(const Matrix& columns) override { products_.update(columns); }

  Lanes operator()(const Matrix& /*columns*/, const Tile& points, Tile& packed) override {
    return products_.evaluate(2 / (1 + (2 * points.col(0)).exp()), packed);
  }

 private:
  Ar1Products products_;
};

class FilteredProducts final : public Products {
 public:
  FilteredProducts(Index ar_order, Index ma_order, const Timeline& timeline, const Kernels& kernels)
      : kernels_(kernels),
        steps_(timeline.steps),
        ar_order_(ar_order),
        ar_(Tile::Zero(lanes, std::max(ar_order, ma_order + 1))),
        ma_(ar_) {
    ma_.col(0).setOnes();
  }

  Lanes operator()(const Matrix& columns, const Tile& points, Tile& packed) override {
    const Index order = ar_.cols();
    std::array<double, 2 * max_order> values{};
    for (Index lane = 0; lane < lanes; ++lane) {
      for (Index i = 0; i < points.cols(); ++i) values[i] = points(lane, i);
      point_to_coefficients(std::span(values).first(points.cols()), ar_order_);
      for (Index i = 0; i < points.cols(); ++i) {
        (i < ar_order_ ? ar_(lane, i) : ma_(lane, i - ar_order_ + 1)) = values[i];
      }
    }
    const FilterTask task{.data = all_columns(columns),
                          .steps = steps_.data(),
                          .ar = ar_.data(),
                          .ma = ma_.data(),
                          .order = order};
    if (work_.size() == 0) {
      work_.setZero(lanes, 8 * order * order + (order + filter_group) * columns.cols());
    }
    Lanes log_determinant;
    kernels_.filter_arma(task, work_.data(), packed.data(), log_determinant.data());
    return log_determinant;
  }

 private:
  const Kernels& kernels_;
  const std::vector<std::int64_t>& steps_;
  Index ar_order_;
  Tile ar_, ma_, work_;
};

}  // namespace

std::unique_ptr<Products> arma_products(std::size_t ar_order, std::size_t ma_order,
                                        const Timeline& timeline, const Kernels& kernels) {
  if (ar_order == 1 && ma_order == 0) return std::make_unique<Ar1Forms>(timeline, kernels);
  return std::make_unique<FilteredProducts>(ar_order, ma_order, timeline, kernels);
}

}  // namespace permlm::detail
