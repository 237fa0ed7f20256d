#include "estimation/grouped_products.hpp"

#include <algorithm>

namespace permlm::detail {

GroupedProducts::GroupedProducts(const Layers& layers, const ProductProblem& problem)
    : layers_(layers),
      levels_(problem.levels),
      count_(problem.count()),
      rows_(std::make_shared<std::deque<Rows>>()),
      own_points_(lanes, std::ssize(layers.process->axes())) {
  const Timeline& timeline = problem.timeline;
  const Index ones = has_levels() ? 1 : 0;
  for (const Indices& numbers : rows_by_label(ones > 0 ? timeline.series_labels() : timeline.groups)) {
    Rows& rows = rows_->emplace_back(Rows{numbers, layers.ratios > 0 ? timeline.groups[numbers[0]] : 0,
                                          timeline.part(numbers),
                                          Matrix(std::ssize(numbers), ones + problem.columns.cols())});
    if (own_points_.cols() == 0) {
      std::ranges::fill(rows.timeline.steps, 1);
      rows.timeline.steps.front() = 0;
    }
    if (ones > 0) rows.columns.col(0) = rows.timeline.ones();
    rows.columns.rightCols(problem.columns.cols()) = problem.columns(numbers, Eigen::all);
    parts_.push_back({make_products(*layers.process, {rows.columns, problem.own_response, rows.timeline,
                                                      problem.kernels, problem.careful})});
  }
}

GroupedProducts::GroupedProducts(const GroupedProducts& other)
    : layers_(other.layers_),
      levels_(other.levels_),
      count_(other.count_),
      rows_(other.rows_),
      own_points_(lanes, other.own_points_.cols()) {
  for (const Part& part : other.parts_) parts_.push_back({part.products->clone()});
}

void GroupedProducts::summarise(const Tile& series, Tile& responses) {
  Tile own;
  Tile summary;
  Index used = 0;
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    Part& part = parts_[k];
    own = series(Eigen::all, (*rows_)[k].numbers);
    part.products->summarise(own, summary);
    part.first = used;
    used += part.size = summary.cols();
    if (used > responses.cols()) responses.conservativeResize(lanes, 2 * used);
    responses.middleCols(part.first, part.size) = summary;
  }
  responses.conservativeResize(lanes, used);
}

Lanes GroupedProducts::log_sd(const Tile& points, Index group) const {
  return points.col(own_points_.cols() + group - 1);
}

Lanes GroupedProducts::shrinkage(const Lanes& variance, const Lanes& information) const {
  if (!layers_.has_level()) return information.inverse();
  return variance / (1 + variance * information);
}

Lanes GroupedProducts::evaluate(const Tile& points, const TileIn& responses, Tile& packed) {
  own_points_ = points.leftCols(own_points_.cols());
  const Lanes variance = layers_.level_variance(points.rightCols<1>());
  Lanes log_determinant = Lanes::Zero();
  packed.setZero();
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    Part& part = parts_[k];
    const Rows& rows = (*rows_)[k];
    Tile& own = rows.group > 0 ? part.packed : packed_;
    own.resize(lanes, packed_size(count_ + (has_levels() ? 1 : 0)));
    log_determinant +=
        part.products->evaluate(own_points_, responses.middleCols(part.first, part.size), own);
    if (rows.group > 0) {
      own.colwise() *= Lanes((-2 * log_sd(points, rows.group)).exp());
      log_determinant += 2 * static_cast<double>(rows.numbers.size()) * log_sd(points, rows.group);
    }
    if (!has_levels()) {
      packed += own;
      continue;
    }

    part.level.resize(lanes, count_ + 1);
    for (Index i = 0; i <= count_; ++i) part.level.col(i) = own.col(packed_index(i, 0));
    const Lanes information = part.level.col(0);
    if (layers_.has_level()) log_determinant += (1 + variance * information).log();
    if (levels_ == Levels::restricted) log_determinant += information.log();
    const Lanes share = shrinkage(variance, information);
    for (Index i = 1, pair = 0; i <= count_; ++i) {
      const Lanes coefficient = share * part.level.col(i);
      for (Index j = 1; j <= i; ++j, ++pair) {
        packed.col(pair) += own.col(packed_index(i, j)) - coefficient * part.level.col(j);
      }
    }
  }
  return log_determinant;
}

// Sets the weights of the products with the ones, and returns the slope by the level's variance.
Lanes GroupedProducts::weigh_level(const Part& part, const Tile& weights, const Lanes& variance) {
  const Lanes information = part.level.col(0);
  const Lanes share = shrinkage(variance, information);
  Lanes form = Lanes::Zero();
  for (Index i = 0; i < count_; ++i) {
    Lanes weighted = Lanes::Zero();
    for (Index j = 0; j < count_; ++j) {
      weighted += weights.col(symmetric_index(i, j)) * part.level.col(j + 1);
    }
    form += weighted * part.level.col(i + 1);
    weights_.col(packed_index(i + 1, 0)) = -share * weighted;
    weights_.middleCols(packed_index(i + 1, 1), i + 1) = weights.middleCols(packed_size(i), i + 1);
  }
  weights_.col(0) = share * (share * form + (levels_ == Levels::projected ? 0 : 1));
  const Lanes left = (1 + variance * information).inverse();
  return left * (information - left * form);
}

void GroupedProducts::differentiate(const Tile& points, const TileIn& responses,
                                    const Tile& weights, Tile& gradient) {
  const Index size = count_ + (has_levels() ? 1 : 0);
  const Lanes variance = layers_.level_variance(points.rightCols<1>());
  Lanes by_variance = Lanes::Zero();
  own_gradient_.resize(lanes, own_points_.cols());
  weights_.resize(lanes, packed_size(size));
  gradient.setZero();
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    const Part& part = parts_[k];
    const Rows& rows = (*rows_)[k];
    if (has_levels()) {
      by_variance += weigh_level(part, weights, variance);
    } else {
      weights_ = weights;
    }
    if (rows.group > 0) {
      gradient.col(own_points_.cols() + rows.group - 1) +=
          2 * (static_cast<double>(rows.numbers.size()) - weighted_sum(weights_, part.packed, size));
      weights_.colwise() *= Lanes((-2 * log_sd(points, rows.group)).exp());
    }
    if (own_points_.cols() == 0) continue;
    part.products->differentiate(own_points_, responses.middleCols(part.first, part.size), weights_,
                                 own_gradient_);
    gradient.leftCols(own_points_.cols()) += own_gradient_;
  }
  if (layers_.has_level()) {
    gradient.rightCols<1>() = by_variance * (variance + 1 / layers_.series_weight);
  }
}

}  // namespace permlm::detail
