#include "estimation/ar_products.hpp"

#include <algorithm>
#include <utility>
#include <vector>

namespace permlm::detail {
namespace {

/// The rows among all periods. A series is filled up to the order, which the forms need.
struct Calendar {
  Calendar(const Timeline& timeline, Index order) {
    for (Index first = 0, row = 0; first < timeline.rows(); first = row) {
      const Index start = series_starts.back();
      Index period = start;
      periods.push_back(period);
      for (++row; row < timeline.rows() && timeline.steps[row] > 0; ++row) {
        periods.push_back(period += timeline.steps[row]);
      }
      const Index end = std::max(period + 1, start + order);
      series_starts.push_back(end);
      const Index own_holes = std::ssize(holes);
      for (Index t = start, next = first, earliest = own_holes; t < end; ++t) {
        if (next < row && periods[next] == t) {
          ++next;
          continue;
        }
        while (earliest < std::ssize(holes) && holes[earliest].period < t - order) ++earliest;
        holes.push_back({t, t - start, end - 1 - t, earliest, band, std::ssize(series_starts) - 2});
        band += std::ssize(holes) - earliest;
      }
    }
    holes.push_back({0, 0, 0, 0, band, 0});
  }

  [[nodiscard]] Index span() const { return series_starts.back(); }
  [[nodiscard]] Index hole_count() const { return std::ssize(holes) - 1; }

  Indices periods;
  Indices series_starts = {0};
  std::vector<ArHole> holes;
  Index band = 0;
};

/// What clones share.
struct Forms {
  Forms(const ProductProblem& problem, Index order)
      : calendar(problem.timeline, order),
        columns(Matrix::Zero(calendar.span(), problem.columns.cols())),
        values(packed_size(order + 1), packed_size(columns.cols())),
        task{.data = all_columns(columns),
             .forms = values.data(),
             .order = order,
             .series_starts = calendar.series_starts.data(),
             .series = std::ssize(calendar.series_starts) - 1,
             .holes = calendar.holes.data(),
             .hole_count = calendar.hole_count()} {
    columns(calendar.periods, Eigen::all) = problem.columns;
    Tile some = Tile::Zero(lanes, columns.rows());
    Tile found(lanes, values.rows() * (columns.cols() + 1));
    for (Index first = 0; first < columns.cols(); first += lanes) {
      const Index count = std::min(lanes, columns.cols() - first);
      some.topRows(count) = columns.middleCols(first, count).transpose();
      ArTask earlier = task;
      earlier.data.count = first + count;
      problem.kernels.lag_forms(earlier, some.data(), found.data());
      for (Index i = first; i < first + count; ++i) {
        for (Index j = 0; j <= i; ++j) {
          values.col(packed_index(i, j)) =
              found.row(i - first).segment(j * values.rows(), values.rows()).transpose();
        }
      }
    }
    if (problem.levels == Levels::reported) add_levels(problem);
  }

  [[nodiscard]] ArTask of_series(Index series) const {
    ArTask one = task;
    one.series_starts += series;
    one.series = 1;
    return one;
  }

  void add_levels(const ProductProblem& problem) {
    ones.setZero(calendar.span(), 1);
    ones(calendar.periods, 0) = problem.timeline.ones();
    const Tile all = ones.transpose().replicate<lanes, 1>();
    level_values.resize(values.rows() * (columns.cols() + 1), task.series);
    Tile found(lanes, level_values.rows());
    for (Index series = 0; series < task.series; ++series) {
      problem.kernels.lag_forms(of_series(series), all.data(), found.data());
      level_values.col(series) = found.row(0);
    }
    task.ones = ones.data();
    task.level_forms = level_values.data();
  }

  Calendar calendar;
  Matrix columns;
  Matrix values;
  ArTask task;
  Matrix ones, level_values;
};

class ArProducts final : public Products {
 public:
  ArProducts(const ArmaOrders& orders, const ProductProblem& problem)
      : problem_(problem),
        forms_(std::make_shared<Forms>(problem, orders.degree(ArmaOrders::ar))),
        polynomials_(orders),
        by_ar_(polynomials_.ar) {
    const Calendar& calendar = forms_->calendar;
    work_.resize(lanes, 4 * forms_->values.rows() + by_ar_.cols() + 2 * calendar.band +
                            (calendar.hole_count() + 1) * (problem.count() + 1));
    levels_.resize(lanes, levelled_series() * (problem.count() + 1));
  }

  [[nodiscard]] std::unique_ptr<Products> clone() const override {
    return std::make_unique<ArProducts>(*this);
  }

  Tile* levels() override { return &levels_; }

  void summarise(const Tile& series, Tile& responses) override {
    const Calendar& calendar = forms_->calendar;
    const Index form = forms_->values.rows();
    const Index size = form * (problem_.count() + levelled_series());
    const bool holes = calendar.hole_count() > 0;
    responses.setZero(lanes, size + (holes ? calendar.span() : 0));
    for (Index row = 0; holes && row < series.cols(); ++row) {
      responses.col(size + calendar.periods[row]) = series.col(row);
    }
    const double* values = holes ? &responses(0, size) : series.data();
    problem_.kernels.lag_forms(forms_->task, values, responses.data());
    for (Index s = 0; s < levelled_series(); ++s) {
      ArTask with_ones = forms_->of_series(s);
      with_ones.data = all_columns(forms_->ones);
      problem_.kernels.lag_forms(with_ones, values, work_.data());
      responses.middleCols(form * (problem_.count() + s), form) = work_.leftCols(form);
    }
  }

  Lanes evaluate(const Tile& points, const TileIn& responses, Tile& packed) override {
    polynomials_.set(points);
    Lanes log_determinant;
    problem_.kernels.evaluate_ar(task(), own(responses), polynomials_.ar.data(), work_.data(),
                                 packed.data(), log_determinant.data());
    return log_determinant;
  }

  void differentiate(const Tile& /*points*/, const TileIn& responses, const Tile& weights,
                     Tile& gradient) override {
    problem_.kernels.differentiate_ar(task(), own(responses), polynomials_.ar.data(), work_.data(),
                                      weights.data(), by_ar_.data());
    polynomials_.pull_back(by_ar_, {}, gradient);
  }

 private:
  [[nodiscard]] Index levelled_series() const {
    return forms_->task.ones != nullptr ? forms_->task.series : 0;
  }
  ArTask task() {
    ArTask task = forms_->task;
    task.levels = levels_.data();
    return task;
  }
  [[nodiscard]] const double* own(const TileIn& responses) const {
    return problem_.own_response ? responses.data() : nullptr;
  }

  ProductProblem problem_;
  std::shared_ptr<const Forms> forms_;
  Polynomials polynomials_;
  Tile by_ar_, work_, levels_;
};

}  // namespace

std::unique_ptr<Products> ar_products(const ArmaOrders& orders, const ProductProblem& problem) {
  const Index order = orders.degree(ArmaOrders::ar);
  double periods = 0;
  for (const std::int64_t step : problem.timeline.steps) {
    periods += static_cast<double>(step > 0 ? step : 1);
  }
  // Holes take memory in proportion to the order, and so do the forms to the columns' pairs.
  const auto rows = static_cast<double>(problem.timeline.rows());
  const double holes = periods - rows + static_cast<double>(problem.timeline.series() * order);
  const auto forms = static_cast<double>(packed_size(order + 1) * packed_size(problem.count()));
  if (periods > 4 * rows || holes * static_cast<double>(order) > 2e6 || forms > 5e7) return nullptr;
  return std::make_unique<ArProducts>(orders, problem);
}

}  // namespace permlm::detail
