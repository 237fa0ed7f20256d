#include <pybind11/native_enum.h>

#include <cmath>
#include <cstring>
#include <string>

#include "checks.hpp"
#include "draws.hpp"
#include "kernels/dispatch.hpp"
#include "resampling/mass.hpp"
#include "resampling/plan.hpp"

namespace permlm::bindings {
namespace {

using namespace detail;

std::unique_ptr<Plan> make_plan(const Doubles& regressors, const Integers& steps,
                                const Hypothesis& hypothesis, const ErrorModel& errors,
                                const TestOptions& options, const std::string& isa) {
  return watched([&](const Checkpoint& checkpoint) {
    return std::make_unique<Plan>(Design{as_matrix(regressors), as_span(steps)}, hypothesis, errors,
                                  options, select_kernels(isa), checkpoint);
  });
}

py::tuple tally_one(const Plan& plan, const Doubles& y, std::uint64_t seed, std::uint64_t begin,
                    std::uint64_t end, bool keep, unsigned threads, py::handle report) {
  py::array_t<double> null(keep ? static_cast<Index>(end - begin) : 0);
  const auto kept = writable(null);
  const auto [observed, extreme] = with_workers(threads, report, [&](const Workers& workers) {
    const Trial trial = plan.trial(as_span(y), seed, [&] { workers.report(0); });
    return std::pair(trial.observed, tally(trial, plan.shuffler(), {begin, end}, workers, kept));
  });
  return py::make_tuple(observed, extreme, null);
}

/// Reads columns where they lie, whatever the strides, so that a mapped file is never copied.
template <class Real>
Responses read_in_place(const py::array& matrix, std::span<const std::int64_t> rows) {
  const auto* data = static_cast<const char*>(matrix.data());
  return {
      .count = matrix.shape(1),
      .read = [=, down = matrix.strides(0), across = matrix.strides(1)](Index column,
                                                                        Vector& response) {
        for (Index i = 0; i < response.size(); ++i) {
          Real value = 0;
          std::memcpy(&value, data + rows[i] * down + column * across, sizeof value);
          response[i] = value;
        }
        for (Index i = 0; i < response.size(); ++i) {
          if (std::isfinite(response[i])) continue;
          throw std::invalid_argument("Y is not finite in column " + std::to_string(column) +
                                      ", row " + std::to_string(rows[i]) +
                                      " (counting from 0); correct the value or drop the column");
        }
      }};
}

py::tuple tally_all(const Plan& plan, const py::array& matrix, const Integers& rows,
                    std::uint64_t seed, std::uint64_t begin, std::uint64_t end, unsigned threads,
                    py::handle report) {
  const bool single = matrix.dtype().equal(py::dtype::of<float>());
  require(single || matrix.dtype().equal(py::dtype::of<double>()), "Y must be float32 or float64");
  require(matrix.ndim() == 2 && matrix.shape(0) == plan.shuffler().rows() &&
              rows.size() == matrix.shape(0),
          "Y must have a row for each row of X");
  const Responses responses = single ? read_in_place<float>(matrix, as_span(rows))
                                     : read_in_place<double>(matrix, as_span(rows));
  const MassTally found = with_workers(threads, report, [&](const Workers& workers) {
    return tally_many(plan, responses, seed, {begin, end}, workers);
  });
  return py::make_tuple(to_array(found.observed), to_array(found.order), to_array(found.own),
                        to_array(found.stepdown));
}

/// The floor of any test's cost, for the benchmarks: the draws with no statistic.
void shuffle_only(const Shuffler& shuffler, std::uint64_t seed) {
  with_workers(1, Py_None, [&](const Workers& workers) {
    drive({0, shuffler.draws()}, workers, [&](Queue& queue) {
      Shuffled shuffled = Shuffled::sources(shuffler, seed);
      while (const auto batch = queue.next()) shuffled(batch->begin);
    });
  });
}

void register_options(py::module_& module) {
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
      .finalize();
  py::native_enum<Shuffle>(module, "Shuffle", "enum.Enum")
      .value("auto", Shuffle::automatic)
      .value("permute", Shuffle::permute)
      .value("flip", Shuffle::flip)
      .value("both", Shuffle::both)
      .finalize();
  using Numbers = std::vector<std::size_t>;
  py::class_<Hypothesis>(module, "Hypothesis")
      .def(py::init<Numbers, std::vector<double>, Alternative, Numbers>());
  py::class_<TestOptions>(module, "TestOptions")
      .def(py::init<Method, std::uint64_t, Shuffle, std::vector<std::int64_t>, bool, bool>());
}

}  // namespace

void register_permutation(py::module_& module) {
  register_options(module);
  py::class_<Shuffler>(module, "Shuffler")
      .def_property_readonly("draws", &Shuffler::draws)
      .def_property_readonly("exact", &Shuffler::exact)
      .def_property_readonly("shuffle", &Shuffler::shuffle)
      .def("pvalue", py::vectorize(&Shuffler::pvalue))
      .def("sources", &sources)
      .def("shuffle_only", &shuffle_only);
  py::class_<Plan>(module, "Plan")
      .def(py::init(&make_plan))
      .def_property_readonly("shuffler", &Plan::shuffler)
      .def("tally", &tally_one)
      .def("tally_many", &tally_all);

  module.def("available_cpus", &available_cpus);
  module.def("default_instruction_set", [] { return select_kernels().name; });
  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (const Kernels* kernels : available_kernels()) names.emplace_back(kernels->name);
    return names;
  });
}

}  // namespace permlm::bindings
