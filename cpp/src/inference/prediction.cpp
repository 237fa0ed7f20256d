#include "permlm/prediction.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "checks.hpp"
#include "regression/solution.hpp"

namespace permlm {

using namespace detail;

namespace {

using Combination = Uncertainty::Combination;

Solution checked_solution(std::span<const double> response, const Design& design,
                          const Covariance& covariance, const Checkpoint& checkpoint) {
  check_design(design);
  check_errors(design, covariance);
  check_response(response, design.regressors.rows);
  const Regression regression(design, covariance, checkpoint);
  refuse_aliases(regression.aliases(), design);
  require_residual_df(regression.factors);
  return solve(regression, view(response), design, covariance, checkpoint);
}

/// A design's rows, without their zeros.
class SparseRows {
 public:
  explicit SparseRows(const Design& design) : design_(design), numbers_(stored_numbers(design)) {}

  Combination operator()(Index row) const {
    Combination entries;
    const auto values = view(design_.regressors).row(row);
    for (Index j = 0; j < values.size(); ++j) {
      if (values[j] != 0) entries.emplace_back(numbers_[j], values[j]);
    }
    for (const Indicators& set : design_.indicators) {
      if (set.places[row] >= 0) entries.emplace_back(set.first + set.places[row], 1);
    }
    return entries;
  }

 private:
  const Design& design_;
  std::vector<std::size_t> numbers_;
};

void check_new_rows(const NewRows& rows, const Design& design) {
  const Design& given = rows.design;
  const std::size_t count = given.regressors.rows;
  check_matrix(given.regressors, "the new rows");
  check_indicators(given);
  require(given.columns() == design.columns(), "bad_shape",
          "the new rows must have the columns of the fitted design");
  if (rows.series.empty()) return;

  require(design.strata.empty(), "no_error_model",
          "a model with Error() does not say how a new observation varies; predict the mean, or "
          "use a random intercept");
  const auto like = [&](std::size_t own, std::size_t fitted) {
    return own == (fitted ? count : 0);
  };
  require(rows.series.size() == count && given.steps.size() == count &&
              like(given.times.size(), design.times.size()) &&
              like(given.weights.size(), design.weights.size()) &&
              like(given.variance_groups.size(), design.variance_groups.size()),
          "bad_shape",
          "each new row needs a series and a step, and a time, weight and variance group if the "
          "fitted rows have them");
  const Index series = Timeline(design).series();
  for (std::size_t row = 0; row < count; ++row) {
    const std::int64_t own = rows.series[row];
    require(
        own == -1 || (own >= 0 && own < series && given.steps[row] > 0), "bad_steps",
        "a new row must come one or more steps after a series of the design, or have series -1");
  }
}

/// The errors of some new rows, given those of the `past` rows that they follow. Without any, each
/// new row starts a series.
class Continuation {
 public:
  Continuation(const Design& design, const Indices& past, const Design& rows, const Indices& future,
               const Covariance& covariance)
      : past_(std::ssize(past)),
        future_(std::ssize(future)),
        transform_({covariance.family, covariance.parameters},
                   timeline_of(design, past, rows, future)) {}

  /// The expected values of the new rows, for each column of past ones. Whitening looks only
  /// backwards, and what is yet to come has innovations of zero.
  [[nodiscard]] Matrix expected(const Matrix& past) const {
    Matrix columns = Matrix::Zero(past_ + future_, past.cols());
    columns.topRows(past_) = past;
    columns = transform_.whiten(std::move(columns));
    columns.bottomRows(future_).setZero();
    return transform_.recolour(std::move(columns)).bottomRows(future_);
  }

  /// At unit innovation variance.
  [[nodiscard]] Vector sds() const {
    if (past_ == 0) return transform_.recolour(Vector::Ones(future_));
    return transform_.forecast_sds(past_, future_);
  }

 private:
  static Timeline timeline_of(const Design& design, const Indices& past, const Design& rows,
                              const Indices& future) {
    const auto joined = [&]<class T>(std::span<const T> fitted, std::span<const T> later) {
      std::vector<T> all;
      if (later.empty()) return all;
      for (const Index row : past) all.push_back(fitted.empty() ? T(row > 0) : fitted[row]);
      for (const Index row : future) all.push_back(later[row]);
      return all;
    };
    auto steps = joined(design.steps, rows.steps);
    if (past.empty()) std::ranges::fill(steps, 0);
    const auto times = joined(design.times, rows.times);
    const auto weights = joined(design.weights, rows.weights);
    const auto groups = joined(design.variance_groups, rows.variance_groups);
    const Design both{.regressors = {.values = {}, .rows = steps.size()},
                      .steps = steps,
                      .times = times,
                      .weights = weights,
                      .variance_groups = groups};
    check_rows(both);
    return Timeline(both);
  }

  Index past_, future_;
  Transform transform_;
};

/// A forecast is the expected response, plus the coefficients times what the past does not foretell
/// of the regressors. This takes the foretold part out of the new rows' `combinations`.
Vector foretell(const Continuation& continuation, const SparseRows& fitted, const Indices& past,
                const VectorIn& response, std::vector<Combination>& combinations) {
  std::map<Index, Index> places;
  for (const Index row : past) {
    for (const auto& entry : fitted(row)) places.try_emplace(entry.first, std::ssize(places) + 1);
  }
  Matrix columns = Matrix::Zero(std::ssize(past), std::ssize(places) + 1);
  columns.col(0) = response(past);
  for (Index i = 0; i < columns.rows(); ++i) {
    for (const auto& [column, value] : fitted(past[i])) columns(i, places[column]) = value;
  }
  const Matrix expected = continuation.expected(columns);
  for (Index i = 0; i < expected.rows(); ++i) {
    for (const auto& [column, place] : places) {
      combinations[i].emplace_back(column, -expected(i, place));
    }
  }
  return expected.col(0);
}

}  // namespace

Prediction predict(std::span<const double> response, const Design& design,
                   const Covariance& covariance, const NewRows& rows, const Progress& progress) {
  Watch watch(progress);
  const Checkpoint checkpoint = watch.checkpoint();
  const Solution solution = checked_solution(response, design, covariance, checkpoint);
  check_new_rows(rows, design);

  const std::size_t count = rows.design.regressors.rows;
  Prediction result{std::vector<double>(count), std::vector<double>(count),
                    std::vector<double>(rows.series.size()),
                    static_cast<std::size_t>(solution.uncertainty.residual_df()),
                    std::vector<double>(count)};
  const auto finish = [&](Index row, const Combination& combination, double expected) {
    checkpoint();
    for (const auto& [column, weight] : combination) {
      expected += weight * solution.coefficients[column];
    }
    result.means[row] = expected;
    result.std_errors[row] = solution.uncertainty.of(combination);
    result.dfs[row] = solution.df(combination);
  };
  const SparseRows fitted(design);
  const SparseRows given(rows.design);
  std::map<Index, Indices> by_series;
  for (Index row = 0; std::cmp_less(row, count); ++row) {
    if (!rows.series.empty()) by_series[rows.series[row]].push_back(row);
    if (rows.series.empty() || rows.series[row] < 0) finish(row, given(row), 0);
  }

  const auto members = rows_by_label(Timeline(design).series_labels());
  for (const auto& [series, future] : by_series) {
    const Indices past = series < 0 ? Indices() : members[series];
    const Continuation continuation(design, past, rows.design, future, covariance);
    Vector::Map(result.error_sds.data(), std::ssize(result.error_sds))(future) =
        solution.sigma * continuation.sds();
    if (series < 0) continue;
    std::vector<Combination> combinations(future.size());
    std::ranges::transform(future, combinations.begin(), given);
    const Vector expected = foretell(continuation, fitted, past, view(response), combinations);
    for (Index i = 0; i < expected.size(); ++i) finish(future[i], combinations[i], expected[i]);
  }
  return result;
}

// Two standardised estimates with correlation r have a sum of variance 2 + 2r.
std::vector<double> coefficient_covariance(std::span<const double> response, const Design& design,
                                           const Covariance& covariance, const Progress& progress) {
  Watch watch(progress);
  require(design.columns() <= 10'000, "over_limit",
          "the covariance matrix is limited to 10,000 coefficients; test or predict the "
          "combinations that you need");
  const Uncertainty uncertainty =
      checked_solution(response, design, covariance, watch.checkpoint()).uncertainty;
  const Vector sds = uncertainty.of_each();
  Matrix matrix = sds.cwiseAbs2().asDiagonal();
  for (Index i = 0; i < sds.size(); ++i) {
    watch.report(0);
    for (Index j = 0; j < i; ++j) {
      if (sds[i] * sds[j] == 0) continue;
      const double both = uncertainty.of({{i, 1 / sds[i]}, {j, 1 / sds[j]}});
      matrix(i, j) = matrix(j, i) = (both * both / 2 - 1) * sds[i] * sds[j];
    }
  }
  return to_vector(matrix);
}

}  // namespace permlm
