#include "covariance/seasonal.hpp"

#include <algorithm>

#include "checks.hpp"
#include "dispatch.hpp"

namespace permlm::detail {

std::vector<double> ArmaOrders::as_ar(std::span<const double> parameters,
                                      std::size_t factor) const {
  const auto own = view(parameters.subspan(start(factor), sizes[factor]));
  return to_vector(Vector(is_ma(factor) ? Vector(-own) : Vector(own)));
}

Arma ArmaOrders::multiplied(std::span<const double> parameters) const {
  const auto product = [&](Factor plain, double cross) {
    const auto one = parameters.subspan(start(plain), sizes[plain]);
    std::vector<double> result(degree(plain));
    std::ranges::copy(one, result.begin());
    for (Index k = 0; k < sizes[plain + 2]; ++k) {
      const double seasonal = parameters[start(plain + 2) + k];
      result[(k + 1) * period - 1] += seasonal;
      for (Index i = 0; i < sizes[plain]; ++i)
        result[(k + 1) * period + i] += cross * seasonal * one[i];
    }
    return result;
  };
  return {.ar = product(ar, -1), .ma = product(ma, 1)};
}

Polynomials::Polynomials(const ArmaOrders& orders)
    : ar(lanes, orders.degree(ArmaOrders::ar) + 1),
      ma(lanes, orders.degree(ArmaOrders::ma) + 1),
      orders_(orders),
      kernels_(&select_kernels()),
      slopes_(lanes, std::ranges::max(orders.sizes) + 1) {
  for (std::size_t f = 0; f < stages_.size(); ++f) {
    stages_[f].setOnes(lanes, packed_size(orders.sizes[f] + 1));
  }
}

[[gnu::flatten]] void Polynomials::set(const Tile& points) {
  growths_ = 2 * points.leftCols(orders_.size());
  kernels_->exponentials(growths_.data(), growths_.cols());
  for (std::size_t f = 0; f < stages_.size(); ++f) {
    for (Index m = 1; m <= orders_.sizes[f]; ++m) {
      const Index axis = orders_.start(f) + m - 1;
      const Lanes last =
          ArmaOrders::is_ma(f) ? Lanes(-points.col(axis)) : Lanes(2 / (1 + growths_.col(axis)) - 1);
      Tile& all = stages_[f];
      const Index old = packed_size(m - 1);
      for (Index i = 1; i < m; ++i)
        all.col(old + m + i) = all.col(old + i) + last * all.col(old + m - i);
      all.col(old + 2 * m) = last;
    }
  }
  for (const std::size_t f : {ArmaOrders::ar, ArmaOrders::ma}) {
    Tile& product = f == ArmaOrders::ar ? ar : ma;
    const auto plain = stage(f, orders_.sizes[f]);
    product.leftCols(plain.cols()) = plain;
    product.rightCols(product.cols() - plain.cols()).setZero();
    for (Index k = 1; k <= orders_.sizes[f + 2]; ++k) {
      product.middleCols(k * orders_.period, plain.cols()) +=
          plain.colwise() * stage(f + 2, orders_.sizes[f + 2]).col(k);
    }
  }
}

[[gnu::flatten]] void Polynomials::pull_back(const Tile& by_ar, const Tile& by_ma, Tile& gradient) {
  for (std::size_t f = 0; f < stages_.size(); ++f) {
    const Index size = orders_.sizes[f];
    const Tile& by_product = ArmaOrders::is_ma(f) ? by_ma : by_ar;
    const auto other = stage(f ^ 2, orders_.sizes[f ^ 2]);
    const Index stride = f < 2 ? 1 : orders_.period;
    const Index other_stride = f < 2 ? orders_.period : 1;
    for (Index i = 1; i <= size; ++i) {
      slopes_.col(i) = by_product.col(i * stride);
      for (Index k = 1; k < other.cols(); ++k)
        slopes_.col(i) += by_product.col(i * stride + k * other_stride) * other.col(k);
    }
    for (Index m = size; m > 0; --m) {
      const Lanes last = stage(f, m).col(m);
      Lanes slope = slopes_.col(m);
      for (Index i = 1; i < m; ++i) slope += slopes_.col(i) * stage(f, m - 1).col(m - i);
      for (Index i = 1; 2 * i <= m; ++i) {
        const Lanes low = slopes_.col(i);
        const Lanes high = slopes_.col(m - i);
        slopes_.col(i) = low + last * high;
        slopes_.col(m - i) = high + last * low;
      }
      if (!ArmaOrders::is_ma(f)) slope *= (1 - last) * (1 + last);
      gradient.col(orders_.start(f) + m - 1) = -slope;
    }
  }
}

std::vector<double> Polynomials::parameters() const {
  std::vector<double> values;
  for (std::size_t f = 0; f < stages_.size(); ++f) {
    for (Index i = 1; i <= orders_.sizes[f]; ++i) {
      values.push_back(stage(f, orders_.sizes[f])(0, i) * (ArmaOrders::is_ma(f) ? 1 : -1));
    }
  }
  return values;
}

ArmaOrders arma_orders(std::span<const std::size_t> orders) {
  require(orders.size() == 2 || orders.size() == 5, "bad_orders",
          "ARMA errors have the orders p and q, and if seasonal also P, Q and the period");
  const std::size_t factors = std::min<std::size_t>(orders.size(), 4);
  require(std::ranges::max(orders.first(factors)) <= max_order, "over_limit",
          "the AR and MA orders are limited to 60 each; choose a smaller error model");
  ArmaOrders result;
  std::ranges::copy(orders.first(factors), result.sizes.begin());
  if (result.size() == result.start(ArmaOrders::seasonal_ar)) return result;
  require(orders[4] >= 2, "bad_orders", "the {period} of a season must be at least 2");
  result.period = static_cast<Index>(std::min<std::size_t>(orders[4], max_state));
  require(std::max(result.degree(ArmaOrders::ar), result.degree(ArmaOrders::ma)) < max_state,
          "over_limit",
          "an order plus the {period} times its seasonal order is limited to 128; put so long a "
          "season in the formula, as a factor or as sines and cosines");
  return result;
}

}  // namespace permlm::detail
