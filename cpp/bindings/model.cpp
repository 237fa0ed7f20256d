// `_core.Model`: its fit, and all that needs no draws.
#include <optional>

#include "bindings.hpp"

namespace permlm::bindings {
namespace {

/// Python holds the design's arrays, so the model borrows them.
Model make_model(const py::tuple& design, const py::tuple& request) {
  const auto held = std::make_shared<const HeldDesign>(design);
  const ErrorRequest errors = request_of(request);
  return without_gil([&] { return Model::unfitted(*held, errors, held, interruptible()); });
}

Model fitted(const Model& model, const Doubles& response, const std::optional<py::tuple>& found) {
  const auto estimate = found ? std::optional(covariance_of(*found)) : std::nullopt;
  return without_gil([&] {
    return estimate ? model.restored(as_span(response), *estimate, interruptible())
                    : model.fitted_to(as_span(response), interruptible());
  });
}

py::dict estimates(const py::object& model) {
  const Fit& found = model.cast<const Model&>().fit();
  py::dict fields;
  fields["params"] = to_array(found.coefficients);
  fields["std_errors"] = to_array(found.std_errors);
  fields["residuals"] = borrowed_array(found.residuals, model);
  fields["innovations"] = borrowed_array(found.innovations, model);
  fields["sigma"] = found.sigma;
  fields["loglik"] = found.loglik;
  fields["df_resid"] = found.df_resid;
  fields["iterations"] = found.iterations;
  fields["converged"] = found.converged;
  fields["_at_boundary"] = found.at_boundary;
  return fields;
}

py::dict test_by_f(const Model& model, const py::tuple& hypothesis) {
  const Hypothesis asked = hypothesis_of(hypothesis);
  const FTest found = without_gil([&] { return model.f_test(asked, interruptible()); });
  return py::dict("statistic"_a = found.statistic, "residual_df"_a = found.residual_df,
                  "residual_sum_sq"_a = found.residual_sum_sq,
                  "departures"_a = to_array(found.departures), "sphericity"_a = found.sphericity,
                  "corrected_pvalue"_a =
                      found.sphericity ? std::optional(found.corrected_pvalue()) : std::nullopt,
                  "triangle"_a = Doubles({found.tested_df, found.tested_df}, found.triangle.data()),
                  "warnings"_a = to_messages(found.warnings));
}

py::dict predict_rows(const Model& model, const py::tuple& rows,
                      const std::optional<Integers>& series) {
  const HeldDesign design(rows);
  const NewRows asked{design, series ? as_span(*series) : Steps()};
  Prediction found = without_gil([&] { return model.predict(asked, interruptible()); });
  return py::dict("mean"_a = to_array(std::move(found.means)),
                  "std_error"_a = to_array(std::move(found.std_errors)),
                  "error_sd"_a = to_array(std::move(found.error_sds)), "df"_a = found.residual_df,
                  "dfs"_a = to_array(std::move(found.dfs)));
}

py::object covariance_matrix(const Model& model) {
  auto values = without_gil([&] { return model.coefficient_covariance(interruptible()); });
  return to_array(std::move(values)).attr("reshape")(model.design().columns(), -1);
}

template <std::optional<Diagnostic> Fit::* Member>
py::object message_if_any(const Model& model) {
  const auto& cause = model.fit().*Member;
  return cause ? to_message(*cause) : py::none();
}

py::tuple decisions(const Model& model, const py::dict& given) {
  const TestOptions options = options_of(given, model.design());
  return py::make_tuple(permlm::name_of(options.method), model.refits(options),
                        absorbs_effects(options.method));
}

}  // namespace

void register_analyses(py::class_<Model>& type);

void register_model(py::module_& module) {
  py::class_<Model> type(module, "Model");
  type.def(py::init(&make_model), "design"_a, "request"_a)
      .def("fitted", &fitted, "response"_a, "estimate"_a)
      .def("family", [](const Model& self) { return to_tuple(self.errors().family()); })
      .def("covariance", [](const Model& self) { return to_tuple(self.fit().covariance); })
      .def("warnings", [](const Model& self) { return to_messages(self.warnings()); })
      .def("residual_warnings",
           [](const Model& self) {
             return to_messages(
                 without_gil([&] { return self.residual_warnings(nullptr, interruptible()); }));
           })
      .def("estimates", &estimates)
      .def("coefficient_dfs",
           [](const Model& self) { return array_or_none(self.fit().coefficient_dfs); })
      .def("residual_sd", [](const Model& self) { return self.fit().residual_sd; })
      .def("degeneracy", &message_if_any<&Fit::degeneracy>)
      .def("displacement", &message_if_any<&Fit::displacement>)
      .def("decisions", &decisions, "options"_a)
      .def("f_test", &test_by_f, "hypothesis"_a)
      .def("predict", &predict_rows, "rows"_a, "series"_a)
      .def("coefficient_covariance", &covariance_matrix);
  register_analyses(type);
}

}  // namespace permlm::bindings
