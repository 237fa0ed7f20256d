#include "resampling/pca.hpp"

#include <string>

#include "draws.hpp"
#include "kernels/dispatch.hpp"

namespace permlm::bindings {
namespace {

using namespace detail;

py::tuple tally_components(const PcaTest& test, std::uint64_t seed, std::uint64_t begin,
                           std::uint64_t end, bool keep, unsigned threads, py::handle report) {
  py::array_t<double> null({keep ? static_cast<Index>(end - begin) : 0, test.statistics()});
  const auto kept = writable(null);
  const auto extreme = with_workers(threads, report, [&](const Workers& workers) {
    return test.tally(seed, {begin, end}, workers, kept);
  });
  return py::make_tuple(to_array(extreme), null);
}

}  // namespace

void register_pca(py::module_& module) {
  py::class_<PcaTest>(module, "PcaTest")
      .def(py::init([](const Doubles& data, Index components, std::uint64_t n_resamples,
                       const std::string& isa) {
        return without_gil(
            [&] { return PcaTest(as_matrix(data), components, n_resamples, select_kernels(isa)); });
      }))
      .def_property_readonly("shuffler", &PcaTest::shuffler)
      .def_static("column_seed", &PcaTest::column_seed)
      .def("observed",
           [](const PcaTest& test) {
             return to_array(to_vector(
                 watched([&](const Checkpoint& checkpoint) { return test.observed(checkpoint); })));
           })
      .def("tally", &tally_components);
}

}  // namespace permlm::bindings
