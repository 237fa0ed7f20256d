#include "permlm/pca.hpp"

#include <algorithm>

#include "checks.hpp"
#include "dispatch.hpp"
#include "draws/runner.hpp"
#include "inference/pca_tally.hpp"
#include "permlm/mass.hpp"
#include "projection/factorisation.hpp"
#include "projection/spectrum.hpp"
#include "room.hpp"

namespace permlm {

using namespace detail;

namespace {

/// Centred columns of length at most 1, and the variance that a length of 1 stands for.
struct Standardised {
  Standardised(const Design& data, bool covariance) {
    const auto [values, rows, count] = data.regressors;
    check_plain_design(data);
    const Field shape =
        text_field("shape", "(" + std::to_string(rows) + ", " + std::to_string(count) + ")");
    if (rows < 3 || count < 2) {
      throw Error({"bad_shape",
                   "data must have at least 3 rows and 2 columns, not shape {shape}",
                   {shape}});
    }
    if (std::min(rows, count) > 5000) {
      throw Error({"over_limit",
                   "data may have at most 5,000 rows or at most 5,000 columns, not shape {shape}",
                   {shape}});
    }

    require_room(data.regressors, 1 + lanes, 0);
    columns = view(data.regressors);
    std::vector<std::size_t> constant;
    Vector lengths(count);
    for (Index j = 0; j < columns.cols(); ++j) {
      if (j % 64 == 63) carry_on();
      if (columns.col(j).minCoeff() == columns.col(j).maxCoeff()) constant.push_back(j);
      columns.col(j).array() -= columns.col(j).mean();
      lengths[j] = length(columns.col(j));
    }
    if (!constant.empty()) {
      throw Error({"constant_columns",
                   "a constant column has no part in any component; remove {columns}",
                   {columns_field("columns", constant, data.names)}});
    }
    const double longest = lengths.maxCoeff();
    for (Index j = 0; j < columns.cols(); ++j) columns.col(j) /= covariance ? longest : lengths[j];
    if (covariance) variance = longest * longest / static_cast<double>(rows - 1);
  }

  Matrix columns;
  double variance = 1;
};

/// A component's sign is that of its largest loading. Those past the rank have none.
Matrix loadings_of(const Standardised& data, Index count) {
  const Matrix& columns = data.columns;
  const bool tall = columns.rows() >= columns.cols();
  const auto [values, axes] = leading_axes(tall ? columns : columns.transpose(), 1e-15);
  Matrix loadings = Matrix::Zero(columns.cols(), count);
  for (Index k = 0; k < std::min(count, values.size()); ++k) {
    carry_on();
    const Index place = values.size() - 1 - k;
    const Vector own = tall ? Vector(axes.col(place) * std::sqrt(values[place]))
                            : Vector(columns.transpose().lazyProduct(axes.col(place)));
    const double sign = own.maxCoeff() >= -own.minCoeff() ? 1 : -1;
    loadings.col(k) = own * (sign * std::sqrt(data.variance));
  }
  return loadings;
}

/// The stage of a shard is the number of components of a sequential test, and else 0.
Components prepare(const Standardised& data, std::size_t stage, const PcaOptions& options) {
  return {data.columns, static_cast<Index>(stage), options.n_resamples,
          select_kernels(options.instruction_set)};
}

}  // namespace

Tally PcaTest::tally(const Design& data, const Shard& shard, const RunOptions& options) const {
  Runner runner(options);
  return prepare(Standardised(data, options_.covariance), shard.stage, options_)
      .tally(shard, runner);
}

PcaResult PcaTest::run(const Design& data, const RunOptions& options) const {
  require(options_.alpha > 0 && options_.alpha < 1, "bad_level",
          "{alpha} must be strictly between 0 and 1");
  require(options_.sequential || options_.components == 0, "needless_components",
          "the concurrent strategy finds the components; give {n_components} only with "
          "{strategy=sequential}");
  Runner runner(options);
  const Standardised scaled(data, options_.covariance);
  PcaResult result{.components = options_.components};
  const auto test = [&](std::size_t stage, double unit) {
    const Components components = prepare(scaled, stage, options_);
    result.draws = components.shuffler().draws();
    Shard all = runner.whole(result.draws, components.statistics());
    all.stage = stage;
    Tally found = runner(all, [&](const Shard& shard) { return components.tally(shard, runner); });
    result.statistics = to_vector((view(found.observed) * unit).eval());
    result.null_distribution = std::move(found.null_distribution);
    for (double& value : result.null_distribution) value *= unit;
    result.pvalues.clear();
    result.pvalues_total.clear();
    auto& further = stage == 0 ? result.pvalues_total : result.pvalues_by_column;
    for (const auto count : found.extreme) {
      auto& pvalues = result.pvalues.size() < found.observed.size() ? result.pvalues : further;
      pvalues.push_back(components.shuffler().pvalue(count));
    }
  };

  if (options_.components == 0) {
    test(0, scaled.variance);
    result.eigenvalues = result.statistics;
    const auto weak = [&](double pvalue) { return pvalue > options_.alpha; };
    result.components = std::ranges::find_if(result.pvalues, weak) - result.pvalues.begin();
  } else {
    const Components all = prepare(scaled, 0, options_);
    const Vector values = all.observed(runner.checkpoint()).head(all.statistics());
    result.eigenvalues = to_vector((values * scaled.variance).eval());
  }
  result.loadings = to_vector(loadings_of(scaled, std::ssize(result.eigenvalues)));
  if (options_.sequential) {
    result.components = std::max<std::size_t>(result.components, 1);
    test(result.components, 1);
    result.pvalues_fdr = false_discovery_rate(result.pvalues);
  }
  return result;
}

std::vector<std::int64_t> PcaTest::arrangements(std::size_t rows, std::size_t column,
                                                std::uint64_t seed) const {
  require(rows > 0, "bad_shape", "data must have rows");
  return Shuffler(static_cast<Index>(rows), options_.n_resamples, select_kernels())
      .arrangements({0, options_.n_resamples},
                    Components::column_seed(seed, static_cast<Index>(column)));
}

}  // namespace permlm
