// The plain structs that analyses take.
#include <pybind11/native_enum.h>

#include <optional>
#include <tuple>

#include "bindings.hpp"

namespace permlm::bindings {
namespace {

using Numbers = std::vector<std::size_t>;
using Values = std::vector<double>;
using Texts = std::vector<std::string>;

// Most designs have few of their parts, so those are optional.
template <class T>
using Some = std::optional<Array<T>>;
using Factors = std::vector<std::tuple<std::string, Integers, std::string, Texts>>;

template <class T>
std::vector<T> or_empty(const Some<T>& values) {
  return values ? as_vector(*values) : std::vector<T>();
}

std::vector<Variable> variables_of(const Factors& factors) {
  std::vector<Variable> variables;
  for (const auto& [name, levels, origin, level_names] : factors) {
    variables.push_back({name, as_vector(levels), origin, level_names});
  }
  return variables;
}

HeldDesign hold(const Doubles& regressors, const Integers& steps, Texts names,
                const std::vector<std::tuple<std::string, Numbers, Texts>>& terms,
                const Factors& variables,
                const std::vector<std::tuple<std::size_t, std::size_t, Integers>>& indicators,
                const Some<double>& times, const Some<double>& weights,
                const Some<std::int64_t>& variance_groups, const Factors& strata) {
  HeldDesign design{regressors,
                    steps,
                    std::move(names),
                    {},
                    variables_of(variables),
                    {},
                    or_empty(times),
                    or_empty(weights),
                    or_empty(variance_groups),
                    variables_of(strata)};
  for (const auto& [name, columns, factors] : terms)
    design.terms.push_back({name, columns, factors});
  for (const auto& [first, count, places] : indicators) {
    design.indicators.push_back({first, count, as_vector(places)});
  }
  return design;
}

TestOptions test_options(Method method, std::uint64_t n_resamples, Shuffle shuffle,
                         const std::vector<std::pair<Integers, bool>>& levels, bool rows_move,
                         bool robust, const Some<std::int64_t>& clusters,
                         const std::string& instruction_set, std::uint64_t stop_after) {
  TestOptions options{.method = method,
                      .n_resamples = n_resamples,
                      .shuffle = shuffle,
                      .robust = robust,
                      .exchange = {.rows_move = rows_move},
                      .instruction_set = instruction_set,
                      .clusters = or_empty(clusters),
                      .stop_after = stop_after};
  for (const auto& [labels, moves] : levels) {
    options.exchange.levels.push_back({as_vector(labels), moves});
  }
  return options;
}

template <auto Transform>
Doubles transformed(const Covariance& covariance, const HeldDesign& columns) {
  const auto values = without_gil([&] { return (covariance.*Transform)(columns); });
  const Doubles& given = columns.regressors;
  return Doubles(std::vector(given.shape(), given.shape() + given.ndim()), values.data());
}

void register_enums(py::module_& module) {
  py::native_enum<Estimator>(module, "Estimator", "enum.Enum")
      .value("reml", Estimator::reml)
      .value("ml", Estimator::ml)
      .value("prais_winsten", Estimator::prais_winsten)
      .value("two_step", Estimator::two_step)
      .value("cochrane_orcutt", Estimator::cochrane_orcutt)
      .finalize();
  py::native_enum<Alternative>(module, "Alternative", "enum.Enum")
      .value("two_sided", Alternative::two_sided)
      .value("greater", Alternative::greater)
      .value("less", Alternative::less)
      .finalize();
  py::native_enum<Method>(module, "Method", "enum.Enum")
      .value("freedman_lane", Method::freedman_lane)
      .value("manly", Method::manly)
      .value("kennedy", Method::kennedy)
      .value("levin_robbins", Method::levin_robbins)
      .value("ter_braak", Method::ter_braak)
      .value("draper_stoneman", Method::draper_stoneman)
      .value("dekker", Method::dekker)
      .value("huh_jhun", Method::huh_jhun)
      .value("edgington", Method::edgington)
      .value("rd", Method::rd)
      .value("rde", Method::rde)
      .value("still_white", Method::still_white)
      .finalize();
  py::native_enum<Shuffle>(module, "Shuffle", "enum.Enum")
      .value("auto", Shuffle::automatic)
      .value("permute", Shuffle::permute)
      .value("flip", Shuffle::flip)
      .value("both", Shuffle::both)
      .finalize();
}

void register_covariance(py::module_& module) {
  py::class_<Family>(module, "Family")
      .def(py::init<std::string, Numbers, std::size_t, bool, bool>(), "name"_a, "orders"_a,
           "variance_groups"_a = 0, "random_intercept"_a = false, "automatic"_a = false)
      .def_readonly("name", &Family::name)
      .def_readonly("orders", &Family::orders)
      .def_readonly("random_intercept", &Family::random_intercept);
  py::class_<Covariance>(module, "Covariance")
      .def(py::init<Family, Values, bool, bool>(), "family"_a, "parameters"_a,
           "estimated"_a = false, "drops_first_rows"_a = false)
      .def("whiten", &transformed<&Covariance::whiten>, "columns"_a)
      .def("recolour", &transformed<&Covariance::recolour>, "columns"_a)
      .def(
          "autocovariances",
          [](const Covariance& self, std::size_t lag) {
            return to_array(self.autocovariances(lag));
          },
          "max_lag"_a);
  py::class_<CovarianceModel>(module, "CovarianceModel")
      .def(py::init<Family, Estimator, std::optional<Values>>(), "family"_a, "estimator"_a,
           "known_process"_a = py::none());
  module.def(
      "automatic_family",
      [](const HeldDesign& design, std::size_t period, std::size_t order) {
        return without_gil([&] { return automatic_family(design, period, order); });
      },
      "design"_a, "period"_a, "order"_a);
  module.attr("max_order") = max_order;
  module.def("is_stationary", &is_stationary, "ar"_a);
}

}  // namespace

void register_arguments(py::module_& module) {
  register_enums(module);
  register_covariance(module);
  py::class_<HeldDesign>(module, "Design")
      .def(py::init(&hold), "regressors"_a, "steps"_a = Integers(0), "names"_a = py::tuple(),
           "terms"_a = py::tuple(), "variables"_a = py::tuple(), "indicators"_a = py::tuple(),
           "times"_a = py::none(), "weights"_a = py::none(), "variance_groups"_a = py::none(),
           "strata"_a = py::tuple());
  py::class_<Hypothesis>(module, "Hypothesis")
      .def(py::init<Numbers, Values, Alternative, Numbers, std::vector<Values>, std::string>(),
           "columns"_a, "values"_a = py::tuple(), "alternative"_a = Alternative::two_sided,
           "later_columns"_a = py::tuple(), "contrasts"_a = py::tuple(), "name"_a = "");
  py::class_<TestOptions>(module, "TestOptions")
      .def(py::init(&test_options), "method"_a, "n_resamples"_a, "shuffle"_a, "levels"_a,
           "rows_move"_a, "robust"_a, "clusters"_a, "instruction_set"_a, "stop_after"_a = 0);
}

}  // namespace permlm::bindings
