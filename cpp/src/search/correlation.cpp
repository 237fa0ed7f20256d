#include <algorithm>
#include <cmath>
#include <utility>

#include "checks.hpp"
#include "dispatch.hpp"
#include "numbers.hpp"
#include "search/searches.hpp"
#include "statistics/studentised.hpp"

namespace permlm::detail {
namespace {

using Pairs = std::vector<std::pair<Index, Index>>;

/// Each row with the one that lies `lag` steps before it.
Pairs pairs_at(const Timeline& timeline, std::int64_t lag) {
  Pairs pairs;
  each_pair(timeline.steps, timeline.rows(), std::abs(lag), [&](Index later, Index earlier) {
    pairs.push_back(lag < 0 ? std::pair(earlier, later) : std::pair(later, earlier));
    return true;
  });
  return pairs;
}

double pearson(const Vector& one, const Vector& other, const Pairs& pairs) {
  Matrix both(std::ssize(pairs), 2);
  for (Index k = 0; k < both.rows(); ++k) {
    both(k, 0) = one[pairs[k].first];
    both(k, 1) = other[pairs[k].second];
  }
  for (Index j = 0; j < 2; ++j) both.col(j).array() -= both.col(j).mean();
  const double sizes = both.col(0).norm() * both.col(1).norm();
  return sizes > 0 ? std::clamp(both.col(0).dot(both.col(1)) / sizes, -1.0, 1.0) : 0;
}

/// The residuals at each lag, with zeros where they have no row, as unit columns beside the
/// nuisance.
Matrix lagged(const Vector& residuals, const std::vector<Pairs>& pairs, bool reversed,
              const Factorisation& nuisance) {
  Matrix columns = Matrix::Zero(residuals.size(), std::ssize(pairs));
  for (Index k = 0; k < columns.cols(); ++k) {
    carry_on();
    for (const auto& [row, source] : pairs[k]) {
      columns(reversed ? source : row, k) = residuals[reversed ? row : source];
    }
    columns.col(k) = nuisance.residual(columns.col(k));
    require(columns.col(k).norm() > 1e-9, "no_variation",
            "at one of the lags a series does not vary in the rows that have a partner; try fewer");
    columns.col(k).normalize();
  }
  return columns;
}

SeriesStatistic largest_t(const Matrix& nuisance, const Matrix& candidates, Alternative side,
                          const Spread& spread, const Kernels& kernels) {
  const auto held = std::make_shared<const std::pair<Matrix, Matrix>>(nuisance, candidates);
  return [held, side, &kernels, of = Studentised(spread, 1, kernels),
          work = Tile()](Tile& series) mutable {
    const auto& [basis, columns] = *held;
    Lanes largest;
    work.resize(lanes, basis.cols());
    kernels.project(series.data(), all_columns(basis), work.data());
    kernels.subtract(series.data(), all_columns(basis), work.data(), largest.data());
    largest.setConstant(-infinity);
    for (Index k = 0; k < columns.cols(); ++k) {
      if (k > 0) carry_on();
      work = series;
      const Lanes t = of(work, {&columns(0, k), columns.rows(), 1}, nullptr);
      largest = largest.max(side == Alternative::two_sided ? Lanes(t.abs())
                                                           : Lanes(t * extremeness(1, side)));
    }
    return largest;
  };
}

}  // namespace

CorrelationTest::CorrelationTest(std::array<Series, 2> series, const Design& design,
                                 const LagSearch& search, const TestOptions& options,
                                 const Checkpoint& checkpoint)
    : series_(std::move(series)) {
  const OwnedDesign null = design_for_search(design, options);
  const Timeline timeline(design);
  const Factorisation factors(null.regressors, checkpoint);
  std::array<Vector, 2> residuals;
  for (std::size_t own = 0; own < 2; ++own) {
    residuals.at(own) = factors.residual(view(series_.at(own).values));
    shrink(residuals.at(own), length(residuals.at(own)));
  }

  require(!search.lags.empty() && search.lags.size() <= 1001, "bad_lags",
          "give from 1 to 1,001 lags");
  std::vector<Pairs> pairs;
  double strongest = -infinity;
  for (const std::int64_t lag : search.lags) {
    checkpoint();
    const bool near = lag > -(std::int64_t{1} << 40) && lag < std::int64_t{1} << 40;
    const Pairs& own = pairs.emplace_back(near ? pairs_at(timeline, lag) : Pairs());
    if (3 * std::ssize(own) < timeline.rows()) {
      throw Error({"long_lag",
                   "at lag {lag} only {count} rows have a partner, under a third of them; give "
                   "shorter {lags}",
                   {number_field("lag", static_cast<double>(lag), 12),
                    number_field("count", static_cast<double>(own.size()), 12)}});
    }
    const double r = found_.correlations.emplace_back(pearson(residuals[0], residuals[1], own));
    // Fewer pairs give large correlations more easily.
    const double strength = extremeness(r, search.alternative) * std::sqrt(own.size());
    if (strength > strongest) found_.strongest = pairs.size() - 1;
    strongest = std::max(strongest, strength);
  }

  const Kernels& kernels = select_kernels(options.instruction_set);
  const char* name = pairs.size() > 1 ? "largest t" : "t";
  for (std::size_t own = 0; own < 2; ++own) {
    const Errors& errors = series_.at(own).errors;
    const Matrix candidates = lagged(residuals.at(1 - own), pairs, own == 1, factors);
    const Spread spread(errors.family(), timeline, std::max<Index>(factors.residual_df() - 1, 1),
                        kernels);
    tests_.at(own) = std::make_shared<const Searched>(
        null, candidates.col(static_cast<Index>(found_.strongest)), errors, options, name,
        largest_t(factors.basis(), candidates, search.alternative, spread, kernels), checkpoint);
  }
}

CorrelationResult CorrelationTest::run(const RunOptions& options) const {
  Runner runner(options);
  TestResult first = tests_[0]->plan().run(series_[0].values, runner, 0);
  TestResult second = tests_[1]->plan().run(series_[1].values, runner, 1);
  CorrelationResult result = found_;
  const bool weaker =
      std::pair(first.pvalue, -first.statistic) > std::pair(second.pvalue, -second.statistic);
  result.test = std::move(weaker ? first : second);
  return result;
}

Tally CorrelationTest::tally(const Shard& shard, const RunOptions& options) const {
  require(shard.stage < 2, "bad_range", "the shard is of another test");
  Runner runner(options);
  return tests_.at(shard.stage)->plan().tally(series_.at(shard.stage).values, shard, runner);
}

}  // namespace permlm::detail
