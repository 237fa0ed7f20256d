#include "bindings.hpp"

namespace permlm::bindings {
namespace {

template <auto Function>
py::array_t<double> elementwise(const QuadraticForm& form, const Doubles& values, bool upper) {
  py::array_t<double> results(values.size());
  for (py::ssize_t k = 0; k < values.size(); ++k) {
    const double value = values.data()[k];
    results.mutable_data()[k] =
        without_gil([&] { return (form.*Function)(upper ? Tail::upper : Tail::lower, value); });
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  }
  return results;
}

}  // namespace

void register_quadform(py::module_& module) {
  py::class_<QuadraticForm>(module, "QuadraticForm")
      .def(py::init([](const Doubles& weights, const Doubles& df, const Doubles& noncentrality) {
             return QuadraticForm(as_span(weights), as_span(df), as_span(noncentrality));
           }),
           "weights"_a, "df"_a, "noncentrality"_a)
      .def("log_tail", &elementwise<&QuadraticForm::log_tail>, "points"_a, "upper"_a)
      .def("quantile", &elementwise<&QuadraticForm::quantile>, "probabilities"_a, "upper"_a)
      .def("cumulant", &QuadraticForm::cumulant, "order"_a);
  module.def(
      "false_discovery_rate",
      [](const Doubles& pvalues) { return to_array(false_discovery_rate(as_span(pvalues))); },
      "pvalues"_a);
  module.def(
      "holm_bound", [](const Doubles& pvalues) { return to_array(holm_bound(as_span(pvalues))); },
      "pvalues"_a);
}

}  // namespace permlm::bindings
