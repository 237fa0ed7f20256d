// Fitting, and reading a fit.
#include "model.hpp"

#include <utility>

namespace permlm::capi {
namespace {

Family process_of(const permlm_errors& errors, const Design& design, std::size_t period) {
  const auto order = [](std::int64_t value, const std::string& name) {
    return bounded(value, "errors." + name, 0, max_order);
  };
  const std::size_t ar = order(errors.ar, "ar");
  const std::size_t ma = order(errors.ma, "ma");
  const std::size_t seasonal_ar = order(errors.seasonal_ar, "seasonal_ar");
  const std::size_t seasonal_ma = order(errors.seasonal_ma, "seasonal_ma");
  bounded(errors.process, "errors.process", PERMLM_ARMA, PERMLM_CAR1);
  if (errors.process == PERMLM_ARMA) {
    if (seasonal_ar + seasonal_ma == 0) return {"arma", {ar, ma}};
    if (period < 2) refuse("no_period", "seasonal orders need errors.period, of 2 or more");
    return {"arma", {ar, ma, seasonal_ar, seasonal_ma, period}};
  }
  if (ma + seasonal_ar + seasonal_ma > 0 || (errors.process == PERMLM_CAR1 && ar > 0)) {
    refuse("bad_orders", "these orders are for PERMLM_ARMA; leave them 0, or use that process");
  }
  if (errors.process == PERMLM_CAR1) return {"car1", {}};
  if (errors.known != nullptr || errors.estimator != PERMLM_REML) {
    refuse("bad_automatic", "PERMLM_AUTO is estimated by REML; leave known and estimator 0");
  }
  return automatic_family(design, period, ar);
}

std::size_t parameter_count(const Family& family) {
  std::size_t count = family.name == "car1" ? 1 : 0;
  for (std::size_t k = 0; k < std::min<std::size_t>(family.orders.size(), 4); ++k) {
    count += family.orders[k];
  }
  return count;
}

Errors request_of(const permlm_errors& errors, const Design& design, std::size_t period) {
  Family family = process_of(errors, design, period);
  family.random_intercept = family.random_intercept || errors.random_intercept != 0;
  for (const std::int64_t group : design.variance_groups) {
    const auto last = static_cast<std::int64_t>(design.regressors.rows) - 1;
    family.variance_groups =
        std::max(family.variance_groups, bounded(group, "a variance group", 0, last) + 1);
  }
  bounded(errors.estimator, "errors.estimator", PERMLM_REML, PERMLM_ML);
  CovarianceModel model{family, errors.estimator == PERMLM_ML ? Estimator::ml : Estimator::reml};

  const std::vector<double> known = copied(errors.known, parameter_count(family));
  if (known.size() < parameter_count(family)) return model;
  if (family.variance_groups < 2 && !family.random_intercept) return Covariance{family, known};
  if (!known.empty()) model.known_process = known;
  return model;
}

std::span<const double> values_of(const Fit& fit, std::int64_t which) {
  switch (bounded(which, "which", PERMLM_COEFFICIENTS, PERMLM_LOGLIK)) {
    case PERMLM_COEFFICIENTS:
      return fit.coefficients;
    case PERMLM_STD_ERRORS:
      return fit.std_errors;
    case PERMLM_RESIDUALS:
      return fit.residuals;
    case PERMLM_ERROR_PARAMETERS:
      return fit.covariance.parameters;
    case PERMLM_SIGMA:
      return {&fit.sigma, 1};
    default:
      return {&fit.loglik, 1};
  }
}

}  // namespace
}  // namespace permlm::capi

permlm_status permlm_fit(const permlm_data* data, const permlm_errors* errors, permlm_model** model,
                         permlm_report* report) {
  using namespace permlm::capi;
  return guarded(report, [&] {
    required(model, "model") = nullptr;
    Data copy(read(&required(data, "data"), "data", PERMLM_THROUGH(permlm_data, variance_groups)));
    const auto asked = read(errors, "errors", PERMLM_THROUGH(permlm_errors, random_intercept));
    const std::size_t period = bounded(asked.period, "errors.period", 0, 1'000'000);
    const permlm::Errors request = request_of(asked, copy.design(), period);
    permlm::Fit fit = permlm::fit(copy.response(), copy.design(), request);
    permlm::Warnings warnings = std::move(fit.warnings);
    if (asked.process == PERMLM_AUTO && period > 1 && fit.covariance.family.orders.size() < 5) {
      warnings.push_back(
          {"few_cycles",
           "the rows hold too few regular cycles for a seasonal factor, so it is left "
           "out; if the errors are seasonal, the p-values may be too small"});
    }
    *model = new permlm_model{std::move(copy), request, period, std::move(fit)};
    return warnings;
  });
}

void permlm_model_free(permlm_model* model) { delete model; }

permlm_status permlm_values(const permlm_model* model, int64_t which, double* values, int64_t room,
                            int64_t* count, permlm_report* report) {
  using namespace permlm::capi;
  return guarded(report, [&] {
    const auto found = values_of(required(model, "model").fit, which);
    if (has_room(values, room, found.size(), count)) std::ranges::copy(found, values);
    return permlm::Warnings();
  });
}
