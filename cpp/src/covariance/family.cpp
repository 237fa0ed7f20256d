#include "covariance/family.hpp"

#include <array>
#include <string_view>

#include "checks.hpp"
#include "covariance/layered.hpp"
#include "estimation/likelihood.hpp"
#include "estimation/refit.hpp"

namespace permlm::detail {

using Orders = std::span<const std::size_t>;

FamilyPointer arma_family(Orders orders, const Timeline& timeline);
FamilyPointer continuous_family(Orders orders, const Timeline& timeline);

namespace {

FamilyPointer find_process(const Family& family, const Timeline& timeline) {
  struct Entry {
    std::string_view name;
    FamilyPointer (*make)(Orders, const Timeline&);
  };
  constexpr std::array families{Entry{"arma", arma_family}, Entry{"car1", continuous_family}};
  for (const Entry& entry : families) {
    if (entry.name == family.name) return entry.make(family.orders, timeline);
  }
  throw Error({"unknown_family",
               "there is no family of covariances called '{name}'",
               {text_field("name", family.name)}});
}

}  // namespace

FamilyPointer find_family(const Family& family, const Timeline& timeline) {
  return with_layers(find_process(family, timeline), family, timeline);
}

FamilyPointer estimable_family(const CovarianceModel& model, const Timeline& timeline) {
  const FamilyPointer process = find_process(model.family, timeline);
  FamilyPointer family = with_layers(process, model.family, timeline, model.known_process);
  if (model.known_process) {
    require(family != process && model.known_process->size() == process->axes().size(),
            "bad_parameters",
            "a known process needs all its parameters, and standard deviations to estimate");
    process->check(*model.known_process);
  }
  require(!family->axes().empty() && model.estimator != Estimator::fixed, "nothing_to_estimate",
          "estimated errors need an estimator, and an AR or MA order above 0");
  const bool likelihood = model.estimator == Estimator::reml || model.estimator == Estimator::ml;
  const bool ar1 = model.family.name == "arma" && model.family.orders[0] == 1;
  require(likelihood || (ar1 && family == process && process->axes().size() == 1), "bad_estimator",
          "this estimator applies to AR(1) alone; use REML or ML");
  return family;
}

void check_estimable(const CovarianceFamily& family, const Timeline& timeline, Index residual_df) {
  require(residual_df > std::ssize(family.axes()), "too_few_rows",
          "there are too few rows to estimate the error model as well as the coefficients; fix its "
          "parameters, or use fewer columns or lower orders");
  family.check_rows(timeline);
}

void CovarianceFamily::check_rows(const Timeline& timeline) const {
  require(
      timeline.series() < timeline.rows(), "single_rows",
      "every panel has a single row, so serial correlation cannot be estimated; check the panel "
      "labels, or use independent errors");
}

// In a series of max_lag + 1 rows, the first innovation's weights are the first row's covariances
// over its standard deviation.
std::vector<double> CovarianceFamily::autocovariances(Parameters parameters,
                                                      std::size_t max_lag) const {
  const Timeline timeline(Design{.regressors = {.values = {}, .rows = max_lag + 1}});
  const Vector weights = whitener(parameters, timeline)->recolour(Vector::Unit(timeline.rows(), 0));
  return to_vector((weights * weights[0]).eval());
}

std::string CovarianceFamily::trouble(Parameters /*parameters*/) const {
  return "the likelihood is nearly flat; try a simpler error model";
}

std::unique_ptr<Products> CovarianceFamily::products(const ProductProblem& /*problem*/) const {
  return nullptr;
}

std::unique_ptr<Products> CovarianceFamily::products_with_levels(
    const ProductProblem& /*problem*/) const {
  return nullptr;
}

std::unique_ptr<Refit> CovarianceFamily::refit(const RefitProblem& /*problem*/) const {
  return nullptr;
}

}  // namespace permlm::detail
