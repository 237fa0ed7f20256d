// The two methods that every analysis by permutation has.
#pragma once

#include "bindings.hpp"

namespace permlm::bindings {

/// `executor` is None, or gives the tally of a shard.
RunOptions run_options(std::uint64_t seed, unsigned workers, std::uint64_t keep_up_to,
                       py::handle report, py::handle executor);

py::dict to_dict(const Draws& draws);
py::dict to_dict(TestResult result);

template <class Analysis, class... More>
Analysis prepare(const HeldDesign& design, const Hypothesis& hypothesis, const AnyErrors& errors,
                 const TestOptions& options, More... more) {
  return without_gil([&] {
    return Analysis(design, hypothesis, as_errors(errors), options, more..., interruptible());
  });
}

/// `view` turns Python's `Data` into the analysis's, and `convert` its result into a dict.
template <class Data, class Analysis, class View, class Convert>
void define_running(py::class_<Analysis>& type, View view, Convert convert) {
  type.def(
      "run",
      [=](const Analysis& analysis, const Data& data, std::uint64_t seed, unsigned workers,
          std::uint64_t keep_up_to, py::handle report, py::handle executor) {
        const auto viewed = view(data);
        const RunOptions options = run_options(seed, workers, keep_up_to, report, executor);
        return convert(without_gil([&] { return analysis.run(viewed, options); }));
      },
      "data"_a, "seed"_a, "workers"_a, "keep_up_to"_a, "report"_a, "executor"_a);
  type.def(
      "tally",
      [=](const Analysis& analysis, const Data& data, const Shard& shard, std::uint64_t seed) {
        const auto viewed = view(data);
        const RunOptions options = run_options(seed, 1, 0, Py_None, Py_None);
        return without_gil([&] { return analysis.tally(viewed, shard, options); });
      },
      "data"_a, "shard"_a, "seed"_a);
}

}  // namespace permlm::bindings
