#include "draws.hpp"
#include "quadform/serial_statistic.hpp"

namespace permlm::bindings {
namespace {

using namespace detail;

template <class Kind>
SerialStatistic prepare(const Doubles& regressors, const Integers& steps, Kind kind) {
  return watched([&](const Checkpoint& checkpoint) {
    return SerialStatistic({as_matrix(regressors), as_span(steps)}, kind, checkpoint);
  });
}

/// Binds a method of the null distribution.
template <auto Method>
auto under_null(const SerialStatistic& statistic, double value, Alternative side) {
  return watched([&](const Checkpoint& checkpoint) {
    return (statistic.null_law(checkpoint).*Method)(value, side);
  });
}

std::uint64_t tally_draws(const SerialStatistic& statistic, const Doubles& y, Alternative side,
                          const Shuffler& shuffler, std::uint64_t seed,
                          py::array_t<double> null_distribution, unsigned threads) {
  const auto kept = writable(null_distribution);
  return with_workers(threads, Py_None, [&](const Workers& workers) {
    const Trial trial = statistic.trial(as_span(y), side, shuffler, seed);
    return tally(trial, shuffler, {0, shuffler.draws()}, workers, kept);
  });
}

}  // namespace

void register_serial(py::module_& module) {
  py::class_<SerialStatistic>(module, "SerialStatistic")
      .def_static("durbin_watson", &prepare<bool>)
      .def_static("point_optimal",
                  [](const Doubles& regressors, const Integers& steps, double rho, double gamma) {
                    return prepare(regressors, steps, OptimalPoint{rho, gamma});
                  })
      .def("observed",
           [](const SerialStatistic& statistic, const Doubles& y) {
             return without_gil([&] { return statistic.observed(as_span(y)); });
           })
      .def("pvalue", &under_null<&ResidualRatio::pvalue>)
      .def("critical_values", &under_null<&ResidualRatio::critical_values>)
      .def("shuffler",
           [](const SerialStatistic& statistic, std::uint64_t n_resamples) {
             return without_gil([&] { return statistic.shuffler(n_resamples); });
           })
      .def("tally", &tally_draws);

  module.def("kings_point", [](const Doubles& regressors, const Integers& steps, double sign,
                               Alternative side) {
    return watched([&](const Checkpoint& checkpoint) {
      return kings_point({as_matrix(regressors), as_span(steps)}, sign, side, checkpoint);
    });
  });
}

}  // namespace permlm::bindings
