// The plain structs that analyses take.
#include <pybind11/native_enum.h>

#include <tuple>

#include "bindings.hpp"

namespace permlm::bindings {
namespace {

using Numbers = std::vector<std::size_t>;
using Values = std::vector<double>;
using Texts = std::vector<std::string>;

std::vector<std::int64_t> labels_of(const Integers& labels) {
  return {labels.data(), labels.data() + labels.size()};
}

HeldDesign hold(const Doubles& regressors, const Integers& steps, Texts names,
                const std::vector<std::tuple<std::string, Numbers, Texts>>& terms,
                const std::vector<std::tuple<std::string, Integers, std::string>>& variables) {
  HeldDesign design{regressors, steps, std::move(names), {}, {}};
  for (const auto& [name, columns, factors] : terms)
    design.terms.push_back({name, columns, factors});
  for (const auto& [name, levels, origin] : variables) {
    design.variables.push_back({name, labels_of(levels), origin});
  }
  return design;
}

template <auto Transform>
Doubles transformed(const Covariance& covariance, const Doubles& columns, const Integers& steps) {
  const Design design{as_matrix(columns), as_span(steps)};
  const auto values = without_gil([&] { return (covariance.*Transform)(design); });
  return Doubles(std::vector(columns.shape(), columns.shape() + columns.ndim()), values.data());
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
      .finalize();
  py::native_enum<Shuffle>(module, "Shuffle", "enum.Enum")
      .value("auto", Shuffle::automatic)
      .value("permute", Shuffle::permute)
      .value("flip", Shuffle::flip)
      .value("both", Shuffle::both)
      .finalize();
}

void register_covariance(py::module_& module) {
  py::class_<Covariance>(module, "Covariance")
      .def(py::init([](const std::string& family, const Numbers& orders, const Values& parameters,
                       bool estimated, bool drops_first_rows) {
             return Covariance{{family, orders}, parameters, estimated, drops_first_rows};
           }),
           "family"_a, "orders"_a, "parameters"_a, "estimated"_a = false,
           "drops_first_rows"_a = false)
      .def("whiten", &transformed<&Covariance::whiten>, "columns"_a, "steps"_a)
      .def("recolour", &transformed<&Covariance::recolour>, "columns"_a, "steps"_a)
      .def(
          "autocovariances",
          [](const Covariance& self, std::size_t lag) {
            return to_array(self.autocovariances(lag));
          },
          "max_lag"_a);
  py::class_<CovarianceModel>(module, "CovarianceModel")
      .def(py::init([](const std::string& family, const Numbers& orders, Estimator estimator) {
             return CovarianceModel{{family, orders}, estimator};
           }),
           "family"_a, "orders"_a, "estimator"_a);
  module.def(
      "automatic_orders",
      [](const HeldDesign& design, std::size_t period, std::size_t order) {
        return automatic_family(design, period, order).orders;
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
           "terms"_a = py::tuple(), "variables"_a = py::tuple());
  py::class_<Hypothesis>(module, "Hypothesis")
      .def(py::init<Numbers, Values, Alternative, Numbers, std::vector<Values>, std::string>(),
           "columns"_a, "values"_a = py::tuple(), "alternative"_a = Alternative::two_sided,
           "later_columns"_a = py::tuple(), "contrasts"_a = py::tuple(), "name"_a = "");
  py::class_<TestOptions>(module, "TestOptions")
      .def(py::init([](Method method, std::uint64_t n_resamples, Shuffle shuffle,
                       const Integers& blocks, bool whole_blocks, bool robust,
                       const std::string& instruction_set) {
             return TestOptions{method,       n_resamples, shuffle, labels_of(blocks),
                                whole_blocks, robust,      {},      instruction_set};
           }),
           "method"_a, "n_resamples"_a, "shuffle"_a, "blocks"_a, "whole_blocks"_a, "robust"_a,
           "instruction_set"_a);
}

}  // namespace permlm::bindings
