#include "estimation/ar_products.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "covariance/ar_calendar.hpp"
#include "watch.hpp"

namespace permlm::detail {
namespace {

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
      carry_on();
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

  ArCalendar calendar;
  Matrix columns;
  Matrix values;
  ArTask task;
  Matrix ones, level_values;
};

/// Most of a grid's coordinates are zero, and so are most products of the coefficients.
class FormTable final : public GridTable {
 public:
  explicit FormTable(Index form_size) : form_size_(form_size) {}

  void add(const VectorIn& polynomial, PointFactor factor) {
    Entry& entry = entries_.emplace_back(Entry{std::move(factor)});
    for (Index h = 0, k = 0; h < polynomial.size(); ++h) {
      for (Index i = 0; i + h < polynomial.size(); ++i, ++k) {
        const double product = polynomial[i] * polynomial[i + h];
        if (product != 0) entry.products.emplace_back(k, product);
      }
    }
  }

  [[nodiscard, gnu::flatten]] Sums operator()(Index point, const Tile& responses,
                                              Scratch& scratch) const override {
    const Entry& entry = entries_[point];
    Tile& crosses = scratch.front();
    crosses.resize(lanes, responses.cols() / form_size_);
    for (Index j = 0; j < crosses.cols(); ++j) {
      Lanes total = Lanes::Zero();
      for (const auto& [k, product] : entry.products)
        total += responses.col(j * form_size_ + k) * product;
      crosses.col(j) = total;
    }
    return entry.factor.sums(crosses, crosses.rightCols<1>());
  }

 private:
  struct Entry {
    PointFactor factor;
    std::vector<std::pair<Index, double>> products = {};
  };

  Index form_size_;
  std::vector<Entry> entries_;
};

class ArProducts final : public Products {
 public:
  ArProducts(const ArmaOrders& orders, const ProductProblem& problem)
      : problem_(problem),
        forms_(std::make_shared<Forms>(problem, orders.degree(ArmaOrders::ar))),
        polynomials_(orders),
        by_ar_(polynomials_.ar) {
    const ArCalendar& calendar = forms_->calendar;
    work_.resize(lanes, 4 * forms_->values.rows() + by_ar_.cols() + 2 * calendar.band +
                            (calendar.hole_count() + 1) * (problem.count() + 1));
    levels_.resize(lanes, levelled_series() * (problem.count() + 1));
  }

  [[nodiscard]] std::unique_ptr<Products> clone() const override {
    return std::make_unique<ArProducts>(*this);
  }

  Tile* levels() override { return &levels_; }

  void summarise(const Tile& series, Tile& responses) override {
    const ArCalendar& calendar = forms_->calendar;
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

  [[nodiscard]] std::unique_ptr<GridTable> tabulate(const Matrix& grid,
                                                    Index nuisance) const override {
    if (forms_->calendar.hole_count() > 0) return nullptr;
    auto table = std::make_unique<FormTable>(forms_->values.rows());
    ArProducts shared(*this);
    shared.problem_.own_response = false;
    const Index columns = problem_.columns.cols();
    Tile factors(lanes, packed_size(columns));
    for (Index first = 0; first < grid.cols(); first += lanes) {
      const Lanes log_determinant = shared.evaluate(points_in_lanes(grid, first), Tile(), factors);
      problem_.kernels.factorise(factors.data(), columns, least_pivot);
      for (Index lane = 0; lane < std::min(lanes, grid.cols() - first); ++lane) {
        table->add(shared.polynomials_.ar.row(lane).transpose(),
                   {factors, lane, columns, nuisance, log_determinant[lane]});
      }
    }
    return table;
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
  const auto forms = static_cast<double>(packed_size(order + 1) * packed_size(problem.count()));
  if (!ArCalendar::serves(problem.timeline, order) || forms > 5e7) return nullptr;
  return std::make_unique<ArProducts>(orders, problem);
}

}  // namespace permlm::detail
