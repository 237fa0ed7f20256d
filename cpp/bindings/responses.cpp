// The analyses of many responses.
#include <optional>

#include "running.hpp"

namespace permlm::bindings {
namespace {

/// The matrix, and for each row of the design its row there.
using OrderedMatrix = std::pair<py::array, Integers>;

Responses as_responses(const OrderedMatrix& data) {
  const auto& [matrix, order] = data;
  Responses responses;
  responses.single_precision = matrix.dtype().equal(py::dtype::of<float>());
  if (matrix.ndim() != 2 ||
      !(responses.single_precision || matrix.dtype().equal(py::dtype::of<double>()))) {
    throw py::type_error("Y must be a matrix of float32 or float64");
  }
  responses.data = matrix.data();
  responses.rows = matrix.shape(0);
  responses.columns = matrix.shape(1);
  responses.row_stride = matrix.strides(0);
  responses.column_stride = matrix.strides(1);
  responses.order = as_span(order);
  return responses;
}

py::dict fits_dict(ResponseFits fits) {
  return py::dict("estimate"_a = to_array(std::move(fits.estimates)),
                  "parameters"_a = to_array(std::move(fits.parameters)));
}

py::dict mass_dict(MassResult found) {
  return py::dict(**to_dict(found.draws), **fits_dict(std::move(found.fits)),
                  "method"_a = found.method, "statistic"_a = to_array(std::move(found.statistics)),
                  "statistic_name"_a = found.statistic_name,
                  "df"_a = std::pair(found.tested_df, found.residual_df),
                  "pvalue"_a = to_array(std::move(found.pvalues)),
                  "pvalue_fwer"_a = to_array(std::move(found.pvalues_fwer)),
                  "pvalue_fdr"_a = to_array(std::move(found.pvalues_fdr)),
                  "null_distribution"_a = array_or_none(std::move(found.null_distribution)),
                  "warnings"_a = to_messages(found.warnings));
}

py::dict map_dict(MapResult found) {
  found.test.null_distribution = std::move(found.null_distribution);
  const Method method = found.test.method;
  py::dict fields = to_dict(std::move(found.test));
  fields.attr("pop")("pvalue");
  fields["statistic"] = to_array(std::move(found.statistics));
  return py::dict(**fields, **fits_dict(std::move(found.fits)), "method"_a = method,
                  "score"_a = to_array(std::move(found.scores)),
                  "pvalue_fwer"_a = to_array(std::move(found.pvalues_fwer)),
                  "labels"_a = to_array(std::move(found.labels)), "threshold"_a = found.threshold);
}

MapTest prepare_map(const HeldDesign& design, const Hypothesis& hypothesis, const AnyErrors& errors,
                    const TestOptions& options, std::vector<std::size_t> shape,
                    const Integers& starts, const Integers& neighbours, bool squared,
                    std::optional<double> threshold,
                    std::optional<std::pair<double, double>> powers) {
  const Neighbourhood neighbourhood{std::move(shape), as_vector(starts), as_vector(neighbours)};
  MapOptions map{ClusterMass{threshold}, squared};
  if (powers) map.score = Tfce{powers->first, powers->second};
  return without_gil([&] {
    return MapTest(design, hypothesis, neighbourhood, map, as_errors(errors), options,
                   interruptible());
  });
}

}  // namespace

void register_responses(py::module_& module) {
  py::class_<MassTest> mass(module, "MassTest");
  mass.def(py::init(&prepare<MassTest>), "design"_a, "hypothesis"_a, "errors"_a, "options"_a);
  define_running<OrderedMatrix>(mass, as_responses, mass_dict);

  py::class_<MapTest> map(module, "MapTest");
  map.def(py::init(&prepare_map), "design"_a, "hypothesis"_a, "errors"_a, "options"_a, "shape"_a,
          "starts"_a, "neighbours"_a, "squared"_a, "threshold"_a = py::none(),
          "powers"_a = py::none());
  define_running<OrderedMatrix>(map, as_responses, map_dict);
}

}  // namespace permlm::bindings
