#include "estimation/arma_products.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "covariance/arma_whitener.hpp"
#include "covariance/process.hpp"
#include "kernels/kalman.hpp"
#include "projection/factorisation.hpp"

namespace permlm::detail {
namespace {

constexpr Index longest_run = 512;

/// For each point, the filter's gains and an orthonormal basis of the whitened design.
class FilterTable final : public GridTable {
 public:
  FilterTable(const ArmaOrders& orders, const ProductProblem& problem, const Matrix& grid,
              Index nuisance)
      : problem_(problem), nuisance_(nuisance) {
    Polynomials polynomials(orders);
    for (Index k = 0; k < grid.cols(); ++k) {
      polynomials.set(grid.col(k).transpose().replicate<lanes, 1>());
      add(orders.multiplied(polynomials.parameters()));
    }
  }

  [[nodiscard]] Sums operator()(Index point, const Tile& series, Scratch& tiles) const override {
    Tile& scratch = tiles.front();
    const Entry& entry = entries_[point];
    const Index rows = series.cols();
    const Index columns = entry.basis.cols();
    scratch.resize(lanes, rows + problem_.columns.cols());
    Lanes total;
    Lanes nuisance_ss;
    Lanes tested_ss;
    const Kernels& kernels = problem_.kernels;
    kernels.whiten_known(entry.gains.data(), entry.gains.rows(), problem_.timeline.steps.data(),
                         rows, series.data(), scratch.data(), total.data());
    kernels.project(scratch.data(), all_columns(entry.basis), &scratch(0, rows));
    kernels.add_squares(&scratch(0, rows), std::min(nuisance_, columns), columns,
                        nuisance_ss.data(), tested_ss.data());
    return {total - nuisance_ss, total - nuisance_ss - tested_ss, entry.penalty};
  }

 private:
  struct Entry {
    Matrix gains;  ///< The AR coefficients; then for each row its root precision and its gains.
    Matrix basis;
    double penalty = 0;
  };

  void add(const Arma& process) {
    const Arma form = state_space_form(process);
    const Index order = std::ssize(form.ar);
    const Timeline& timeline = problem_.timeline;
    Entry& entry = entries_.emplace_back();
    entry.gains.resize(order, timeline.rows() + 1);
    entry.gains.col(0) = view(form.ar);
    std::vector<double> work(8 * order * order);
    KalmanFilter<double> filter(form.ar.data(), form.ma.data(), order, work.data());
    filter.start([](double squares) { return squares < forgotten; });
    Matrix whitened = problem_.columns;
    Matrix states = Matrix::Zero(order, whitened.cols());
    for (Index row = 0; row < timeline.rows(); ++row) {
      const double variance = filter.advance(timeline.steps[row]);
      entry.penalty += variance == 1 ? 0 : std::log(variance);
      entry.gains(0, row + 1) = 1 / std::sqrt(variance);
      for (Index i = 1; i < order; ++i) entry.gains(i, row + 1) = filter.gain()[i];
      for (Index j = 0; j < whitened.cols(); ++j) {
        const double error = whitened(row, j) - filter.predict(states.col(j).data());
        filter.observe(states.col(j).data(), whitened(row, j), error);
        whitened(row, j) = error * entry.gains(0, row + 1);
      }
    }
    const Factorisation factors(std::move(whitened));
    entry.basis = factors.basis();
    entry.penalty += factors.log_determinant(std::min(nuisance_, factors.rank()));
  }

  ProductProblem problem_;
  Index nuisance_;
  std::vector<Entry> entries_;
};

class FilteredProducts final : public Products {
 public:
  FilteredProducts(const ArmaOrders& orders, const ProductProblem& problem)
      : orders_(orders),
        problem_(problem),
        polynomials_(orders),
        ar_(Tile::Zero(lanes, std::max(polynomials_.ar.cols() - 1, polynomials_.ma.cols()))),
        ma_(ar_),
        by_ar_(lanes, ar_.cols() + 1),
        by_ma_(ar_) {
    const auto& steps = problem.timeline.steps;
    for (Index row = 0; row < std::ssize(steps); ++row) {
      if (steps[row] != 1 || row - runs_.back() == longest_run) runs_.push_back(row);
    }
    runs_.push_back(std::ssize(steps));
  }

  [[nodiscard]] std::unique_ptr<Products> clone() const override {
    return std::make_unique<FilteredProducts>(*this);
  }

  Lanes evaluate(const Tile& points, const TileIn& responses, Tile& packed) override {
    polynomials_.set(points);
    ar_.leftCols(polynomials_.ar.cols() - 1) =
        -polynomials_.ar.rightCols(polynomials_.ar.cols() - 1);
    ma_.leftCols(polynomials_.ma.cols()) = polynomials_.ma;
    if (work_.size() == 0) {
      const Index order = ar_.cols();
      const Index count = problem_.count();
      work_.setZero(lanes, (count + order) * (task().longest_run + 1) +
                               (count * order + order * order) * (std::ssize(runs_) + 1) +
                               18 * order * order + filter_group * order);
    }
    Lanes log_determinant;
    problem_.kernels.evaluate_arma(task(), own(responses), work_.data(), packed.data(),
                                   log_determinant.data());
    return log_determinant;
  }

  void differentiate(const Tile& /*points*/, const TileIn& responses, const Tile& weights,
                     Tile& gradient) override {
    problem_.kernels.differentiate_arma(task(), own(responses), work_.data(), weights.data(),
                                        &by_ar_(0, 1), by_ma_.data());
    by_ar_.rightCols(ar_.cols()) *= -1;
    polynomials_.pull_back(by_ar_, by_ma_, gradient);
  }

  [[nodiscard]] std::unique_ptr<GridTable> tabulate(const Matrix& grid,
                                                    Index nuisance) const override {
    const Index size = grid.cols() * problem_.timeline.rows() * (problem_.count() + ar_.cols());
    if (problem_.timeline.has_gaps() || size > 8'000'000 || ar_.cols() > 32) return nullptr;
    return std::make_unique<FilterTable>(orders_, problem_, grid, nuisance);
  }

 private:
  [[nodiscard]] FilterTask task() const {
    return {.data = all_columns(problem_.columns),
            .steps = problem_.timeline.steps.data(),
            .run_starts = runs_.data(),
            .runs = std::ssize(runs_) - 1,
            .longest_run = std::min(longest_run, problem_.timeline.rows()),
            .ar = ar_.data(),
            .ma = ma_.data(),
            .order = ar_.cols()};
  }
  [[nodiscard]] const double* own(const TileIn& responses) const {
    return problem_.own_response ? responses.data() : nullptr;
  }

  ArmaOrders orders_;
  ProductProblem problem_;
  Polynomials polynomials_;
  Indices runs_;
  Tile ar_, ma_, by_ar_, by_ma_, work_;
};

}  // namespace

std::unique_ptr<Products> filtered_products(const ArmaOrders& orders,
                                            const ProductProblem& problem) {
  return std::make_unique<FilteredProducts>(orders, problem);
}

}  // namespace permlm::detail
