#include "bindings.hpp"
#include "quadform/quadratic_form.hpp"
#include "watch.hpp"

namespace permlm::bindings {
namespace {

using detail::QuadraticForm;
using detail::Tail;

Tail tail(bool upper) { return upper ? Tail::upper : Tail::lower; }

template <class Function>
py::array_t<double> elementwise(const Doubles& values, const Function& function) {
  return to_array(watched([&](const detail::Checkpoint& checkpoint) {
    std::vector<double> results;
    for (const double value : as_span(values)) {
      results.push_back(function(value));
      checkpoint();
    }
    return results;
  }));
}

}  // namespace

void register_quadform(py::module_& module) {
  py::class_<QuadraticForm>(module, "QuadraticForm")
      .def(py::init([](const Doubles& weights, const Doubles& df, const Doubles& noncentrality) {
        return QuadraticForm(as_span(weights), as_span(df), as_span(noncentrality));
      }))
      .def("log_tail",
           [](const QuadraticForm& form, const Doubles& points, bool upper) {
             return elementwise(points, [&](double x) { return form.log_tails(x)[tail(upper)]; });
           })
      .def("quantile",
           [](const QuadraticForm& form, const Doubles& probabilities, bool upper) {
             return elementwise(probabilities,
                                [&](double p) { return form.quantile(tail(upper), p); });
           })
      .def("cumulant", &QuadraticForm::cumulant);
}

}  // namespace permlm::bindings
