#include "covariance/family.hpp"

#include <array>
#include <string_view>

#include "checks.hpp"
#include "estimation/likelihood.hpp"
#include "estimation/refit.hpp"

namespace permlm::detail {

using Orders = std::span<const std::size_t>;

FamilyPointer arma_family(Orders orders);

FamilyPointer find_family(const Family& family) {
  struct Entry {
    std::string_view name;
    FamilyPointer (*make)(Orders);
  };
  constexpr std::array families{Entry{"arma", arma_family}};
  for (const Entry& entry : families) {
    if (entry.name == family.name) return entry.make(family.orders);
  }
  throw Error({"unknown_family",
               "there is no family of covariances called '{name}'",
               {text_field("name", family.name)}});
}

FamilyPointer estimable_family(const CovarianceModel& model) {
  FamilyPointer family = find_family(model.family);
  require(!family->axes().empty() && model.estimator != Estimator::fixed, "nothing_to_estimate",
          "estimated errors need an estimator, and an AR or MA order above 0");
  const bool likelihood = model.estimator == Estimator::reml || model.estimator == Estimator::ml;
  const bool ar1 = model.family.name == "arma" && model.family.orders[0] == 1;
  require(likelihood || (ar1 && family->axes().size() == 1), "bad_estimator",
          "this estimator applies to AR(1) alone; use REML or ML");
  return family;
}

// In a series of max_lag + 1 rows, the first innovation's weights are the first row's covariances
// over its standard deviation.
std::vector<double> CovarianceFamily::autocovariances(Parameters parameters,
                                                      std::size_t max_lag) const {
  const Timeline timeline({.regressors = {.values = {}, .rows = max_lag + 1}});
  const Vector weights = whitener(parameters, timeline)->recolour(Vector::Unit(timeline.rows(), 0));
  return to_vector((weights * weights[0]).eval());
}

std::string CovarianceFamily::trouble(Parameters /*parameters*/) const {
  return "the likelihood is nearly flat; try a simpler error model";
}

std::unique_ptr<Products> CovarianceFamily::products(const ProductProblem& /*problem*/) const {
  return nullptr;
}

std::unique_ptr<Refit> CovarianceFamily::refit(const RefitProblem& /*problem*/) const {
  return nullptr;
}

}  // namespace permlm::detail
