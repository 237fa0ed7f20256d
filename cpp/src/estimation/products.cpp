#include "estimation/products.hpp"

#include "estimation/layered_products.hpp"
#include "estimation/two_way_products.hpp"

namespace permlm::detail {
namespace {

/// A whitener tells nothing of its derivatives, so these are central differences.
class WhitenedProducts final : public Products {
 public:
  WhitenedProducts(const CovarianceFamily& family, const ProductProblem& problem)
      : family_(family), problem_(problem) {}

  [[nodiscard]] std::unique_ptr<Products> clone() const override {
    return std::make_unique<WhitenedProducts>(*this);
  }

  Lanes evaluate(const Tile& points, const TileIn& responses, Tile& packed) override {
    Matrix columns(problem_.columns.rows(), problem_.count());
    columns.leftCols(problem_.columns.cols()) = problem_.columns;
    Lanes log_determinant;
    for (Index lane = 0; lane < lanes; ++lane) {
      if (problem_.own_response) columns.rightCols<1>() = responses.row(lane).transpose();
      const Vector point = points.row(lane);
      const auto whitener = family_.whitener(family_.parameters_at(point), problem_.timeline);
      const Matrix whitened = whitener->whiten(columns);
      for (Index i = 0; i < columns.cols(); ++i) {
        for (Index j = 0; j <= i; ++j)
          packed(lane, packed_index(i, j)) = whitened.col(i).dot(whitened.col(j));
      }
      log_determinant[lane] = whitener->log_determinant();
    }
    return log_determinant;
  }

  void differentiate(const Tile& points, const TileIn& responses, const Tile& weights,
                     Tile& gradient) override {
    constexpr double step = 5e-7;  // Within the margin that a closed axis keeps to its end.
    Tile packed(lanes, weights.cols());
    for (Index i = 0; i < points.cols(); ++i) {
      const auto at = [&](double offset) {
        Tile moved = points;
        moved.col(i) += offset;
        const Lanes log_determinant = evaluate(moved, responses, packed);
        return Lanes(log_determinant + weighted_sum(weights, packed, problem_.count()));
      };
      gradient.col(i) = (at(step) - at(-step)) / (2 * step);
    }
  }

 private:
  const CovarianceFamily& family_;
  ProductProblem problem_;
};

}  // namespace

Lanes weighted_sum(const Tile& weights, const Tile& packed, Index size) {
  Lanes total = Lanes::Zero();
  for (Index i = 0, pair = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j, ++pair)
      total += weights.col(pair) * packed.col(pair) * (i == j ? 1 : 2);
  }
  return total;
}

std::unique_ptr<Products> CovarianceFamily::products(const ProductProblem& /*problem*/) const {
  return nullptr;
}

std::unique_ptr<Products> CovarianceFamily::products_with_levels(
    const ProductProblem& /*problem*/) const {
  return nullptr;
}

std::unique_ptr<Products> make_products(const CovarianceFamily& family,
                                        const ProductProblem& problem) {
  if (problem.periods != nullptr) return two_way_products(family, problem);
  const Layers layers = family.layers();
  if (layers.process != nullptr && (layers.process != &family || problem.levels != Levels::none)) {
    return layered_products(layers, problem);
  }
  if (auto fast = family.products(problem)) return fast;
  return std::make_unique<WhitenedProducts>(family, problem);
}

}  // namespace permlm::detail
