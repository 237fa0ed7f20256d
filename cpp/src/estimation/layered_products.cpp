#include "estimation/layered_products.hpp"

#include <algorithm>
#include <deque>
#include <vector>

namespace permlm::detail {
namespace {

/// The sum over independent parts of the process's products, each at its group's variance. To
/// report levels, the parts are the series, and their first column is of ones.
class SummedProducts final : public Products {
 public:
  SummedProducts(const Layers& layers, const ProductProblem& problem)
      : ones_(problem.levels == Levels::reported ? 1 : 0),
        count_(problem.count()),
        rows_(std::make_shared<std::deque<Rows>>()),
        own_points_(lanes, std::ssize(layers.process->axes())) {
    const Timeline& timeline = problem.timeline;
    for (const Indices& numbers :
         rows_by_label(ones_ > 0 ? timeline.series_labels() : timeline.groups)) {
      const Index group = layers.ratios > 0 ? timeline.groups[numbers[0]] : 0;
      Rows& rows =
          rows_->emplace_back(Rows{numbers, group, timeline.part(numbers),
                                   Matrix(std::ssize(numbers), ones_ + problem.columns.cols())});
      if (own_points_.cols() == 0) {
        std::ranges::fill(rows.timeline.steps, 1);
        rows.timeline.steps.front() = 0;
      }
      if (ones_ > 0) rows.columns.col(0) = rows.timeline.ones();
      rows.columns.rightCols(problem.columns.cols()) = problem.columns(numbers, Eigen::all);
      parts_.push_back(
          {make_products(*layers.process, {rows.columns, problem.own_response, rows.timeline,
                                           problem.kernels, problem.careful})});
    }
    levels_.resize(lanes, ones_ * std::ssize(parts_) * (count_ + 1));
  }

  [[nodiscard]] std::unique_ptr<Products> clone() const override {
    auto copy = std::make_unique<SummedProducts>(*this);
    for (Part& part : copy->parts_) part.products = part.products->clone();
    return copy;
  }

  Tile* levels() override { return &levels_; }

  void summarise(const Tile& series, Tile& responses) override {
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

  Lanes evaluate(const Tile& points, const TileIn& responses, Tile& packed) override {
    own_points_ = points.leftCols(own_points_.cols());
    Lanes log_determinant = Lanes::Zero();
    packed.setZero();
    for (Index k = 0; k < std::ssize(parts_); ++k) {
      Part& part = parts_[k];
      const Rows& rows = (*rows_)[k];
      Tile& own = rows.group > 0 ? part.packed : packed_;
      own.resize(lanes, packed_size(count_ + ones_));
      log_determinant +=
          part.products->evaluate(own_points_, responses.middleCols(part.first, part.size), own);
      if (rows.group > 0) {
        own.colwise() *= precision(points, rows.group);
        log_determinant +=
            2 * static_cast<double>(rows.numbers.size()) * points.col(axis(rows.group));
      }
      for (Index i = 0; i < count_; ++i) {
        packed.middleCols(packed_size(i), i + 1) +=
            own.middleCols(packed_index(i + ones_, ones_), i + 1);
      }
      for (Index i = 0; ones_ > 0 && i <= count_; ++i) {
        levels_.col(k * (count_ + 1) + i) = own.col(packed_index(i, 0));
      }
    }
    return log_determinant;
  }

  void differentiate(const Tile& points, const TileIn& responses, const Tile& weights,
                     Tile& gradient) override {
    own_gradient_.resize(lanes, own_points_.cols());
    weights_.resize(lanes, packed_size(count_ + ones_));
    gradient.setZero();
    for (Index k = 0; k < std::ssize(parts_); ++k) {
      const Part& part = parts_[k];
      const Rows& rows = (*rows_)[k];
      for (Index i = 0; i < count_; ++i) {
        weights_.middleCols(packed_index(i + ones_, ones_), i + 1) =
            weights.middleCols(packed_size(i), i + 1);
      }
      for (Index i = 0; ones_ > 0 && i <= count_; ++i) {
        weights_.col(packed_index(i, 0)) = levels_.col(k * (count_ + 1) + i) * (i > 0 ? 0.5 : 1);
      }
      if (rows.group > 0) {
        const auto size = static_cast<double>(rows.numbers.size());
        gradient.col(axis(rows.group)) +=
            2 * (size - weighted_sum(weights_, part.packed, count_ + ones_));
        weights_.colwise() *= precision(points, rows.group);
      }
      if (own_points_.cols() == 0) continue;
      part.products->differentiate(own_points_, responses.middleCols(part.first, part.size),
                                   weights_, own_gradient_);
      gradient.leftCols(own_points_.cols()) += own_gradient_;
    }
  }

 private:
  /// What clones share.
  struct Rows {
    Indices numbers;
    Index group;
    Timeline timeline;
    Matrix columns;
  };
  struct Part {
    std::shared_ptr<Products> products;
    Index first = 0, size = 0;  ///< Of its summary among the responses'.
    Tile packed = {};           ///< Kept if its group's variance is a coordinate.
  };

  [[nodiscard]] Index axis(Index group) const { return own_points_.cols() + group - 1; }
  [[nodiscard]] Lanes precision(const Tile& points, Index group) const {
    return (-2 * points.col(axis(group))).exp();
  }

  Index ones_;
  Index count_;  ///< Of the columns.
  std::shared_ptr<std::deque<Rows>> rows_;
  std::vector<Part> parts_;
  Tile own_points_, own_gradient_, packed_, weights_, levels_;
};

/// A level is one more column, of ones, which is eliminated from its series' products: wholly if it
/// is a fixed effect, and shrunk if it is random.
class LevelledProducts final : public Products {
 public:
  LevelledProducts(const Layers& layers, const ProductProblem& problem)
      : layers_(layers),
        kernels_(&problem.kernels),
        task_{.series = problem.timeline.series(),
              .columns = problem.count(),
              .counted = problem.levels != Levels::projected},
        work_(lanes, problem.count()) {
    ProductProblem reporting = problem;
    reporting.levels = Levels::reported;
    if (layers.ratios == 0) source_ = layers.process->products_with_levels(reporting);
    if (!source_) source_ = std::make_unique<SummedProducts>(layers, reporting);
  }

  [[nodiscard]] std::unique_ptr<Products> clone() const override {
    auto copy = std::make_unique<LevelledProducts>(*this);
    copy->source_ = source_->clone();
    return copy;
  }

  Tile* levels() override { return source_->levels(); }
  void summarise(const Tile& series, Tile& responses) override {
    source_->summarise(series, responses);
  }

  // A source heeds only its own coordinates, which come first.
  Lanes evaluate(const Tile& points, const TileIn& responses, Tile& packed) override {
    Lanes log_determinant = source_->evaluate(points, responses, packed);
    variance_ = layers_.level_variance(points.rightCols<1>());
    task_.products = levels()->data();
    task_.variance = layers_.has_level() ? variance_.data() : nullptr;
    kernels_->eliminate_levels(task_, packed.data(), log_determinant.data());
    return log_determinant;
  }

  void differentiate(const Tile& points, const TileIn& responses, const Tile& weights,
                     Tile& gradient) override {
    Lanes by_variance;
    kernels_->weigh_levels(task_, weights.data(), work_.data(), by_variance.data());
    source_->differentiate(points, responses, weights, gradient);
    if (!layers_.has_level()) return;
    gradient.rightCols<1>() = by_variance * (variance_ + 1 / layers_.series_weight);
  }

 private:
  Lanes variance_ = Lanes::Zero();
  Layers layers_;
  const Kernels* kernels_;
  LevelTask task_;
  std::shared_ptr<Products> source_;
  Tile work_;
};

}  // namespace

std::unique_ptr<Products> layered_products(const Layers& layers, const ProductProblem& problem) {
  if (layers.has_level() || problem.levels != Levels::none) {
    return std::make_unique<LevelledProducts>(layers, problem);
  }
  return std::make_unique<SummedProducts>(layers, problem);
}

}  // namespace permlm::detail
