#include "inference/responses.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>
#include <utility>

#include "checks.hpp"
#include "families/families.hpp"
#include "numbers.hpp"
#include "permlm/fit.hpp"
#include "schemes/methods.hpp"

namespace permlm::detail {
namespace {

Index source_row(const Responses& responses, Index row) {
  return responses.order.empty() ? row : responses.order[row];
}

template <class Real>
void read_as(const Responses& responses, std::span<const Index> columns, MatrixInOut values) {
  const auto last = static_cast<Index>(responses.columns) - 1;
  for (Index i = 0; i < values.rows(); ++i) {
    const char* row =
        static_cast<const char*>(responses.data) + source_row(responses, i) * responses.row_stride;
    // Rows that lie far apart are too many streams for the processor to follow.
    __builtin_prefetch(
        row + std::min<Index>(columns[0] + 2 * lanes, last) * responses.column_stride, 0, 2);
    for (Index j = 0; j < std::ssize(columns); ++j) {
      Real value = 0;
      std::memcpy(&value, row + columns[j] * responses.column_stride, sizeof value);
      values(i, j) = value;
    }
  }
}

Range all_of(std::span<const Index> columns) { return {0, columns.size()}; }

Indices counting(Index count) {
  Indices numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

void store_estimates(const ResponseModel::Group& group, Index first, Matrix& estimates) {
  const Index count = std::min(lanes, estimates.rows() - first);
  estimates.middleRows(first, count) = group.estimates.topRows(count);
}

/// A member of the family that is in no way special, so that its draws are those of any estimate.
Covariance typical_member(const CovarianceModel& model, const Design& design) {
  const FamilyPointer family = estimable_family(model, Timeline(design));
  const Index count = std::ssize(family->axes());
  const Vector point = 0.3 / Eigen::ArrayXd::LinSpaced(count, 1, static_cast<double>(count));
  return {model.family, family->parameters_at(point), true,
          model.estimator == Estimator::cochrane_orcutt && !model.least_squares,
          model.least_squares};
}

TestOptions for_many(TestOptions options, const Design& design) {
  options.method = method_for(design, options.method, true);
  return options;
}

/// For a scheme's check.
constexpr std::size_t checked_responses = 64;

}  // namespace

Indices spread_over(const Indices& columns, std::size_t most) {
  Indices some(std::min(columns.size(), most));
  for (std::size_t k = 0; k < some.size(); ++k) some[k] = columns[k * columns.size() / some.size()];
  return some;
}

Index read_columns(const Responses& responses, std::span<const Index> columns, MatrixInOut values) {
  (responses.single_precision ? read_as<float> : read_as<double>)(responses, columns, values);
  Index missing = 0;
  for (Index j = 0; j < std::ssize(columns); ++j) {
    auto column = values.col(j).array();
    if ((column * 0).sum() == 0) continue;
    if (column.isNaN().all()) {
      column = 0;
      ++missing;
      continue;
    }
    const auto finite = [](double value) { return std::isfinite(value); };
    const Index row = std::find_if_not(column.begin(), column.end(), finite) - column.begin();
    throw Error({"not_finite",
                 "Y is not finite in column {column}, {row}; correct the value, or drop the row or "
                 "the column. A column that is all missing is passed over",
                 {columns_field("column", {static_cast<std::size_t>(columns[j])}),
                  row_field("row", source_row(responses, row))}});
  }
  return missing;
}

ResponseModel::ResponseModel(const Design& design, const Hypothesis& hypothesis,
                             const Errors& errors, const TestOptions& options,
                             const Kernels& kernels, const Checkpoint& checkpoint)
    : design_((check_design(design), with_all_columns(design))),
      hypothesis_(hypothesis),
      errors_(errors),
      options_(for_many(options, design)),
      plugs_in_(std::holds_alternative<CovarianceModel>(errors) && !refits(errors, options)),
      plan_(design_.view(), hypothesis,
            plugs_in_ ? typical_member(std::get<CovarianceModel>(errors), design) : errors,
            options_, kernels, checkpoint),
      linear_(plugs_in_ ? nullptr : plan_.scheme().linear()) {
  const Partition& parts = plan_.scheme().partition();
  to_estimates_ =
      parts.factors().inverse_triangle().bottomRightCorner(parts.tested(), parts.tested());
}

ResponseModel::Observation ResponseModel::observe(const Responses& responses, std::uint64_t seed,
                                                  const Workers& workers, const GroupVisitor& also,
                                                  const TrialVisitor& tried) const {
  const auto rows = static_cast<std::size_t>(plan_.rows());
  const auto inside = [&](std::int64_t row) {
    return static_cast<std::size_t>(row) < responses.rows;
  };
  require((responses.order.empty() ? responses.rows : responses.order.size()) == rows &&
              responses.columns > 0 && responses.data != nullptr &&
              std::ranges::all_of(responses.order, inside),
          "bad_shape", "Y must have a row for each row of the design, and a column");

  const Indices all = counting(static_cast<Index>(responses.columns));
  Observation found{std::vector(all.size(), not_a_number), std::vector<double>(all.size()), {}};
  if (linear_ == nullptr) {
    const auto note = [&](Index j, const Trial& trial, const Checkpoint& checkpoint) {
      found.statistics[j] = trial.observed;
      found.critical[j] = trial.critical;
      if (tried && !std::isnan(trial.observed)) tried(j, trial, checkpoint);
    };
    std::atomic<bool> flips = false;
    each_trial(responses, all, seed, workers, note, &flips);
    found.flips = flips;
    return found;
  }
  found.estimates.resize(std::ssize(all), to_estimates_.rows());
  each_group(responses, all, workers, [&](Index first, const Group& group) {
    for (Index j = first; j < std::min(first + lanes, std::ssize(all)); ++j) {
      found.statistics[j] = group.statistics[j - first];
      found.critical[j] =
          linear_->df.correlation(extremeness(found.statistics[j], plan_.scheme().alternative())) -
          tie_allowance(group.lengths[j - first]);
    }
    store_estimates(group, first, found.estimates);
    also(first, group);
  });
  return found;
}

Fit ResponseModel::fit_one(const Vector& response, const Checkpoint& checkpoint) const {
  return fit(borrow(response).values, design_.view(), errors_,
             [&](std::uint64_t, std::uint64_t) { return checkpoint(), true; });
}

// Signs are drawn after the permutation, so sampled draws correspond whether or not they have any.
std::unique_ptr<const Plan> ResponseModel::plug_in(const Vector& response,
                                                   const Checkpoint& checkpoint) const {
  const Fit found = fit_one(response, checkpoint);
  if (found.degeneracy) throw Error(*found.degeneracy);
  const Draws& shared = plan_.shuffler().draws();
  TestOptions options = options_;
  if (shared.exact) options.shuffle = shared.shuffle;
  const auto plan = [&] {
    return std::make_unique<const Plan>(design_.view(), hypothesis_, found.covariance, options,
                                        plan_.shuffler().kernels(), checkpoint);
  };
  auto own = plan();
  options.shuffle = shared.shuffle;
  if (own->shuffler().exact() != shared.exact) own = plan();
  return own;
}

void ResponseModel::each_trial(const Responses& responses, std::span<const Index> columns,
                               std::uint64_t seed, const Workers& workers,
                               const TrialVisitor& visit, std::atomic<bool>* flips) const {
  const auto work = [&](Queue& queue) {
    Vector response(plan_.rows());
    while (const auto item = queue.next()) {
      read_columns(responses, columns.subspan(item->begin, 1), response);
      try {
        const auto own = plugs_in_ ? plug_in(response, queue.checkpoint()) : nullptr;
        const Plan& plan = own ? *own : plan_;
        const auto prepared = plan.prepare(response);
        if (!prepared) continue;
        if (flips != nullptr && plan.shuffler().shuffle() != plan_.shuffler().shuffle()) {
          *flips = true;
        }
        visit(static_cast<Index>(item->begin),
              plan.scheme().trial(*prepared, seed, queue.checkpoint()), queue.checkpoint());
      } catch (const Error& error) {
        // A response may vary, and yet not in the stratum that is tested.
        if (error.diagnostic().code != "no_variation") throw;
      }
    }
  };
  drive(all_of(columns), workers, work, 1);
}

void ResponseModel::each_group(const Responses& responses, std::span<const Index> columns,
                               const Workers& workers, const GroupVisitor& visit) const {
  drive(all_of(columns), workers, [&](Queue& queue) {
    Group group;
    while (const auto batch = queue.next()) {
      prepare(responses, columns.subspan(batch->begin, batch->size()), group);
      visit(static_cast<Index>(batch->begin), group);
    }
  });
}

void ResponseModel::prepare(const Responses& responses, std::span<const Index> columns,
                            Group& group) const {
  const Kernels& kernels = plan_.shuffler().kernels();
  const Partition& parts = plan_.scheme().partition();
  Matrix values = Matrix::Zero(plan_.rows(), lanes);
  read_columns(responses, columns, values);
  Matrix whitened = plan_.whitened(values);
  Lanes scales;
  for (Index lane = 0; lane < lanes; ++lane) {
    scales[lane] = length(whitened.col(lane));
    if (scales[lane] > 0) shrink(whitened.col(lane), scales[lane]);
  }
  require(scales.allFinite(), "overflow",
          "a response less the null values overflows; rescale the data");

  // The second pass takes out what rounding has left, where the nuisance is most of a response.
  Tile& tile = group.residuals = whitened.transpose();
  Tile products(lanes, parts.basis().cols());
  const auto remove = [&](Tile& from, Columns basis) {
    Lanes left;
    kernels.project(from.data(), basis, products.data());
    kernels.subtract(from.data(), basis, products.data(), left.data());
    return left;
  };
  const Columns nuisance = leading_columns(parts.basis(), parts.nuisance());
  Lanes reduced_ss = remove(tile, nuisance);
  if (reduced_ss.minCoeff() < 1e-4) reduced_ss = remove(tile, nuisance);
  const bool reduces = linear_ != nullptr && plan_.scheme().reduce(tile);
  if (reduces) reduced_ss = tile.square().rowwise().sum();
  Tile rest = tile;
  const Columns fitted =
      reduces ? all_columns(linear_->basis)
              : Columns{&parts.basis()(0, parts.nuisance()), parts.rows(), parts.tested()};
  const Lanes residual_ss = remove(rest, fitted);
  const auto effects = products.middleCols(fitted.count - parts.tested(), parts.tested());
  group.lengths = reduced_ss.sqrt();
  group.statistics = DegreesOfFreedom{parts.tested(), plan_.scheme().residual_df()}.statistic(
      effects.square().rowwise().sum(), residual_ss, effects.rightCols<1>());
  group.estimates =
      effects.matrix().lazyProduct(to_estimates_.transpose()).array().colwise() * scales;

  if (!hypothesis_.values.empty()) {
    group.estimates.rowwise() += view(hypothesis_.values).transpose().array();
  }

  Lanes factors = group.lengths.inverse();
  for (Index lane = 0; lane < lanes; ++lane) {
    const auto column = values.col(lane);
    const bool doubtful = residual_ss[lane] < 1e-10 || column[0] == column[column.size() - 1];
    const bool flat = reduces && residual_ss[lane] < noise_ss;
    if (!doubtful || (!flat && plan_.prepare(column))) continue;
    factors[lane] = 0;
    group.statistics[lane] = group.lengths[lane] = not_a_number;
    group.estimates.row(lane) = not_a_number;
  }
  tile.colwise() *= factors;
}

void ResponseModel::fit_each(const Responses& responses, std::span<const Index> columns,
                             const Workers& workers, ResponseFits& fits) const {
  const std::size_t count = responses.columns;
  fits.estimates.assign(count * to_estimates_.rows(), not_a_number);
  fits.parameters.assign(count * parameter_count(errors_.family()), not_a_number);
  const auto work = [&](Queue& queue) {
    Vector response(plan_.rows());
    while (const auto item = queue.next()) {
      const auto own = static_cast<std::size_t>(columns[item->begin]);
      read_columns(responses, columns.subspan(item->begin, 1), response);
      const Fit found = fit_one(response, queue.checkpoint());
      std::size_t place = own;
      for (const std::size_t column : hypothesis_.columns) {
        fits.estimates[std::exchange(place, place + count)] = found.coefficients[column];
      }
      for (const std::vector<double>& weights : hypothesis_.contrasts) {
        fits.estimates[std::exchange(place, place + count)] =
            view(weights).dot(view(found.coefficients));
      }
      for (std::size_t k = 0; k < found.covariance.parameters.size(); ++k) {
        fits.parameters[own + k * count] = found.covariance.parameters[k];
      }
    }
  };
  drive(all_of(columns), workers, work, 1);
}

std::pair<ResponseFits, TestResult> ResponseModel::describe(const Responses& responses,
                                                            const Observation& observation,
                                                            const Workers& workers) const {
  const std::vector<double>& statistics = observation.statistics;
  Indices tested;
  std::vector<std::size_t> degenerate;
  ResponseFits fits;
  Vector response(plan_.rows());
  for (Index j = 0; j < std::ssize(statistics); ++j) {
    if (!std::isnan(statistics[j])) {
      tested.push_back(j);
    } else if (read_columns(responses, {&j, 1}, response) == 0) {
      degenerate.push_back(j);
    }
  }
  require(!tested.empty() || !degenerate.empty(), "all_missing", "every value of Y is missing");

  if (std::holds_alternative<CovarianceModel>(errors_)) {
    fit_each(responses, tested, workers, fits);
  } else {
    Matrix estimates = observation.estimates;
    if (linear_ == nullptr) {
      estimates.resize(std::ssize(statistics), to_estimates_.rows());
      each_group(
          responses, counting(estimates.rows()), workers,
          [&](Index first, const Group& group) { store_estimates(group, first, estimates); });
    }
    fits.estimates = to_vector(estimates);
  }

  const Indices sampled = spread_over(tested, plan_.scheme().checks() ? checked_responses : 0);
  Matrix sample(plan_.rows(), std::ssize(sampled));
  if (!sampled.empty()) read_columns(responses, sampled, sample);
  TestResult outline = sampled.empty() ? plan_.outline() : plan_.outline(sample);
  if (observation.flips) outline.shuffle = Shuffle::both;
  if (options_.clusters.empty()) append(outline.warnings, taken_as_known(known_part(errors_)));
  if (!degenerate.empty()) {
    outline.warnings.push_back(
        {"untestable_responses",
         "these columns of Y are constant or fitted perfectly, so they get NaN "
         "and do not count in the adjustments: {columns}",
         {columns_field("columns", degenerate)}});
  }
  return {std::move(fits), std::move(outline)};
}

}  // namespace permlm::detail
