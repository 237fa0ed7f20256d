#include <optional>

#include "running.hpp"

namespace permlm::bindings {
namespace {

SerialTest prepare_serial(const HeldDesign& design, Alternative alternative, bool modified,
                          std::optional<std::pair<double, double>> point,
                          std::uint64_t n_resamples) {
  SerialOptions options{
      .alternative = alternative, .modified = modified, .n_resamples = n_resamples};
  if (point) options.point = OptimalPoint{point->first, point->second};
  return without_gil([&] { return SerialTest(design, options, interruptible()); });
}

}  // namespace

void register_serial(py::module_& module) {
  py::class_<SerialTest> test(module, "SerialTest");
  test.def(py::init(&prepare_serial), "design"_a, "alternative"_a, "modified"_a = false,
           "point"_a = py::none(), "n_resamples"_a = 1)
      .def(
          "exact",
          [](const SerialTest& self, const Doubles& response) {
            const auto [statistic, pvalue] =
                without_gil([&] { return self.exact(as_span(response), interruptible()); });
            return std::pair(statistic, pvalue);
          },
          "response"_a)
      .def(
          "critical_values",
          [](const SerialTest& self, double alpha) {
            return without_gil([&] { return self.critical_values(alpha, interruptible()); });
          },
          "alpha"_a);
  define_running<Doubles>(test, as_span<double>,
                          [](TestResult found) { return to_dict(std::move(found)); });
  module.def(
      "kings_point",
      [](const HeldDesign& design, Alternative alternative) {
        return without_gil([&] { return kings_point(design, alternative, interruptible()).rho; });
      },
      "design"_a, "alternative"_a);
}

}  // namespace permlm::bindings
