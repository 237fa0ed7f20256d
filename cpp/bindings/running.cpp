#include "running.hpp"

namespace permlm::bindings {
namespace {

/// A context variable for an event. Python raises Ctrl-C in its main thread alone, which can so
/// stop the calls of others.
py::handle stop_signal;

/// `executor` is None, or gives the tally of a shard.
py::dict run(const AnyAnalysis& analysis, std::uint64_t seed, unsigned workers,
             std::uint64_t keep_up_to, py::handle report, py::handle executor) {
  RunOptions options{.seed = seed,
                     .workers = workers,
                     .progress = interruptible(report),
                     .keep_up_to = keep_up_to};
  if (!executor.is_none()) {
    options.executor = [executor](const Shard& shard) {
      const py::gil_scoped_acquire acquire;
      return executor(Shard(shard)).cast<Tally>();
    };
  }
  return analysis.run(options);
}

Tally tally(const AnyAnalysis& analysis, const Shard& shard, std::uint64_t seed) {
  const RunOptions options{.seed = seed, .workers = 1, .progress = interruptible()};
  return without_gil([&] { return analysis.tally(shard, options); });
}

}  // namespace

Progress interruptible(py::handle report) {
  return [report](std::uint64_t done, std::uint64_t total) {
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    const py::object event = stop_signal.attr("get")();
    if (!event.is_none() && event.attr("is_set")().cast<bool>()) return false;
    if (!report.is_none() && total > 0) report(done, total);
    return true;
  };
}

void register_running(py::module_& module) {
  const auto variable = py::module_::import("contextvars").attr("ContextVar");
  stop_signal = variable("stop_signal", "default"_a = py::none()).release();
  module.attr("stop_signal") = stop_signal;

  py::class_<Shard>(module, "Shard")
      .def_property_readonly("size", [](const Shard& shard) { return shard.draws.size(); })
      .def(
          "part",
          [](Shard shard, std::uint64_t begin, std::uint64_t end) {
            shard.draws = {shard.draws.begin + begin, shard.draws.begin + end};
            return shard;
          },
          "begin"_a, "end"_a)
      .def(py::pickle(
          [](const Shard& s) {
            return std::tuple(s.draws.begin, s.draws.end, s.keep, s.stage, s.value, s.stop_after);
          },
          [](std::tuple<std::uint64_t, std::uint64_t, bool, std::size_t, double, std::uint64_t>
                 state) {
            const auto [begin, end, keep, stage, value, stop_after] = state;
            return Shard{{begin, end}, keep, stage, value, stop_after};
          }));
  py::class_<Tally>(module, "Tally")
      .def("merge", &Tally::merge, "next"_a)
      .def(py::pickle(
          [](const Tally& t) -> py::tuple {
            return py::make_tuple(t.draws.begin, t.draws.end, to_array(t.observed),
                                  to_array(t.extreme), to_array(t.null_distribution),
                                  to_array(t.earliest));
          },
          [](const py::tuple& state) {
            return Tally{{state[0].cast<std::uint64_t>(), state[1].cast<std::uint64_t>()},
                         as_vector(state[2].cast<Doubles>()),
                         as_vector(state[3].cast<Array<std::uint64_t>>()),
                         as_vector(state[4].cast<Doubles>()),
                         as_vector(state[5].cast<Array<std::uint64_t>>())};
          }));
  py::class_<AnyAnalysis>(module, "Analysis")
      .def("run", &run, "seed"_a, "workers"_a, "keep_up_to"_a, "report"_a, "executor"_a)
      .def("tally", &tally, "shard"_a, "seed"_a);
  module.def("available_cpus", &available_cpus);
  module.def("require_memory", &require_memory, "bytes"_a);
  module.def("default_instruction_set", &default_instruction_set);
  module.def("instruction_sets", &instruction_sets);
}

}  // namespace permlm::bindings
