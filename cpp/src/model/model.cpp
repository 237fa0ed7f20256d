// Making a model, and what it decides for its tests.
#include "permlm/model.hpp"

#include <algorithm>

#include "checks.hpp"
#include "families/families.hpp"
#include "model/lagged_response.hpp"
#include "model/request.hpp"
#include "model/state.hpp"
#include "owned_design.hpp"
#include "permlm/doubts.hpp"
#include "permlm/time.hpp"
#include "projection/strata.hpp"
#include "regression/estimate.hpp"
#include "statistics/statistic.hpp"

namespace permlm {

using namespace detail;

namespace {

/// Gives a series the steps that its times imply. ARMA errors need them; the others can do without.
void put_on_grid(OwnedDesign& design, const ErrorRequest& request) {
  try {
    const Ticks ticks = ticks_of(design.times);
    design.steps = spacing_of(ticks.counts).steps;
    for (std::size_t row = 0; ticks.length > 0 && row < design.times.size(); ++row) {
      design.times[row] = static_cast<double>(ticks.counts[row]) * ticks.length;
    }
  } catch (const Error&) {
    if (request.process == "arma") throw;
  }
}

/// Whether anything says that the rows are in time order. Steps that only part the panels do not.
bool is_in_time_order(const Design& design, const ErrorRequest& request) {
  if (!request.process.empty() || request.period > 0 || !design.times.empty()) return true;
  return !design.steps.empty() &&
         (std::ranges::max(design.steps) > 1 || std::ranges::count(design.steps, 0) == 1);
}

}  // namespace

Model::Model(std::span<const double> response, const Design& design, const ErrorRequest& errors,
             const Progress& progress)
    : Model(unfitted(design, errors, nullptr, progress).fitted_to(response, progress)) {}

Model::Model(std::shared_ptr<const Specification> specification, std::span<const double> response,
             Fit found)
    : specification_(std::move(specification)) {
  auto lagged = found.degeneracy ? std::nullopt
                                 : lagged_response(response, design(), found.covariance.family);
  // Least squares is no remedy then.
  if (lagged)
    std::erase_if(found.warnings, [](const Diagnostic& warning) {
      return warning.code == "contradicts_least_squares";
    });
  fitted_.reset(new Fitted{copy_of(response), std::move(found), std::move(lagged)});
}

Model Model::unfitted(const Design& design, const ErrorRequest& errors,
                      std::shared_ptr<const void> owner, const Progress& progress) {
  const Watch watch(progress);
  check_design(design);
  Design held = design;
  const bool needs_steps =
      design.steps.empty() && !design.times.empty() && errors.process != "car1";
  const auto of_trials = !design.strata.empty() && design.weights.empty() ? trial_weights(design)
                                                                          : std::vector<double>();
  if (owner == nullptr || needs_steps || !of_trials.empty()) {
    const auto copy = std::make_shared<OwnedDesign>(design);
    if (!of_trials.empty()) copy->weights = of_trials;
    if (needs_steps) put_on_grid(*copy, errors);
    held = copy->view();
    owner = copy;
  }
  Warnings warnings;
  const Errors resolved = resolve(errors, held, warnings);
  return Model(std::make_shared<const Specification>(
      Specification{std::move(owner), held, errors, resolved, std::move(warnings)}));
}

Model Model::fitted_to(std::span<const double> response, const Progress& progress) const {
  return {specification_, response, permlm::fit(response, design(), errors(), progress)};
}

// The family is the stored one, so that a later rule for "auto" leaves a stored model as it was.
Model Model::restored(std::span<const double> response, const Covariance& estimate,
                      const Progress& progress) const {
  const auto own = std::make_shared<Specification>(held(specification_));
  std::visit([&](auto& which) { which.family = estimate.family; },
             static_cast<Errors::variant&>(own->errors));
  return {own, response, fit_at(response, design(), own->errors, &estimate, progress)};
}

const Design& Model::design() const { return held(specification_).design; }

const Errors& Model::errors() const { return held(specification_).errors; }

const Fit& Model::fit() const { return fitted().fit; }

const Model::Fitted& Model::fitted() const {
  require(fitted_ != nullptr, "no_response", "this model has no response; call fitted_to first");
  return *fitted_;
}

std::span<const double> Model::testable_response() const {
  if (const auto& cause = fit().degeneracy) throw Error(*cause);
  return fitted().response;
}

Warnings Model::warnings() const {
  Warnings all = held(specification_).warnings;
  if (fitted_ == nullptr) return all;
  if (fitted_->lagged_response) all.push_back(*fitted_->lagged_response);
  append(all, fitted_->fit.warnings);
  return all;
}

bool Model::refits(const TestOptions& options) const { return detail::refits(errors(), options); }

Errors Model::tested_errors(const TestOptions& options) const {
  const bool as_asked = refits(options) || std::holds_alternative<Covariance>(errors());
  return as_asked ? errors() : fit().covariance;
}

bool Model::checks_residuals() const {
  return design().strata.empty() && (is_in_time_order(design(), specification_->request) ||
                                     std::ranges::count(design().steps, 0) > 1);
}

Warnings Model::residual_warnings(const TestOptions* options, const Progress& progress) const {
  const auto response = testable_response();
  if (!checks_residuals()) return {};
  const ErrorRequest& request = specification_->request;
  const Family& family = fit().covariance.family;
  const bool ordered = is_in_time_order(design(), request);
  const bool chooses_shuffle = options != nullptr && family.automatic && refits(*options) &&
                               options->blocks.empty() && options->exchange.levels.empty();

  // The lock is not held while a callback may run.
  std::optional<Warnings>& kept = fitted_->shown.at(chooses_shuffle ? 1 : 0);
  std::unique_lock lock(fitted_->mutex);
  if (!kept) {
    lock.unlock();
    std::size_t period = season_of(family);
    if (period == 0) period = request.period > 1 ? request.period : design().season;
    Warnings found =
        doubts(response, design(), fit().covariance, {ordered, period, chooses_shuffle}, progress);
    for (Diagnostic& warning : found) {
      if (!fitted_->lagged_response || !warning.code.ends_with("_correlation")) continue;
      warning.wording.erase(warning.wording.find(';'));
      warning.wording += "; beside a lagged response, add the response at more lags";
    }
    lock.lock();
    kept = std::move(found);
  }
  Warnings shown = *kept;
  lock.unlock();
  std::erase_if(shown, [&](const Diagnostic& warning) {
    return options != nullptr && allows_for(*options, design(), warning.code);
  });
  return shown;
}

}  // namespace permlm
