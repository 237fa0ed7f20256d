#include <functional>
#include <numeric>

#include "bindings.hpp"

namespace permlm::bindings {
namespace {

py::dict fit_model(const Doubles& response, const HeldDesign& design, const AnyErrors& errors) {
  Fit found = without_gil(
      [&] { return fit(as_span(response), design, as_errors(errors), interruptible()); });
  return py::dict("params"_a = to_array(std::move(found.coefficients)),
                  "std_errors"_a = to_array(std::move(found.std_errors)),
                  "residuals"_a = to_array(std::move(found.residuals)),
                  "innovations"_a = to_array(std::move(found.innovations)), "sigma"_a = found.sigma,
                  "loglik"_a = found.loglik, "df_resid"_a = found.df_resid,
                  "iterations"_a = found.iterations, "converged"_a = found.converged,
                  "parameters"_a = found.covariance.parameters,
                  "_at_boundary"_a = found.at_boundary,
                  "_degeneracy"_a = found.degeneracy ? to_message(*found.degeneracy) : py::none(),
                  "warnings"_a = to_messages(found.warnings));
}

py::dict test_by_f(const Doubles& response, const HeldDesign& design, const Hypothesis& hypothesis,
                   const Covariance& covariance) {
  const FTest found = without_gil(
      [&] { return f_test(as_span(response), design, hypothesis, covariance, interruptible()); });
  return py::dict("statistic"_a = found.statistic, "residual_df"_a = found.residual_df,
                  "residual_sum_sq"_a = found.residual_sum_sq,
                  "departures"_a = to_array(found.departures),
                  "triangle"_a = Doubles({found.tested_df, found.tested_df}, found.triangle.data()),
                  "warnings"_a = to_messages(found.warnings));
}

py::dict predict_rows(const Doubles& response, const HeldDesign& design,
                      const Covariance& covariance, const HeldDesign& rows,
                      const Integers& series) {
  Prediction found = without_gil([&] {
    return predict(as_span(response), design, covariance, {rows, as_span(series)}, interruptible());
  });
  return py::dict("mean"_a = to_array(std::move(found.means)),
                  "std_error"_a = to_array(std::move(found.std_errors)),
                  "error_sd"_a = to_array(std::move(found.error_sds)), "df"_a = found.residual_df);
}

py::object covariance_matrix(const Doubles& response, const HeldDesign& design,
                             const Covariance& covariance) {
  auto values = without_gil([&] {
    return coefficient_covariance(as_span(response), design, covariance, interruptible());
  });
  return to_array(std::move(values)).attr("reshape")(Design(design).columns(), -1);
}

py::list find_doubts(const Doubles& response, const HeldDesign& design,
                     const Covariance& covariance, bool ordered, std::size_t period,
                     bool chooses_shuffle) {
  return to_messages(without_gil([&] {
    return doubts(as_span(response), design, covariance, {ordered, period, chooses_shuffle},
                  interruptible());
  }));
}

py::dict aliases(const HeldDesign& design) {
  const auto found = without_gil([&] { return aliased_columns(design, interruptible()); });
  py::dict partners;
  for (const Alias& alias : found) partners[py::int_(alias.column)] = alias.partners;
  return partners;
}

}  // namespace

void register_fit(py::module_& module) {
  module.def("fit", &fit_model, "response"_a, "design"_a, "errors"_a);
  module.def("f_test", &test_by_f, "response"_a, "design"_a, "hypothesis"_a, "covariance"_a);
  module.def("predict", &predict_rows, "response"_a, "design"_a, "covariance"_a, "rows"_a,
             "series"_a = Integers(0));
  module.def("coefficient_covariance", &covariance_matrix, "response"_a, "design"_a,
             "covariance"_a);
  module.def("doubts", &find_doubts, "response"_a, "design"_a, "covariance"_a, "ordered"_a,
             "period"_a, "chooses_shuffle"_a);
  module.def(
      "allows_for",
      [](const TestOptions& options, const HeldDesign& design, const std::string& code) {
        return allows_for(options, design, code);
      },
      "options"_a, "design"_a, "code"_a);
  module.def("aliases", &aliases, "design"_a);
  module.def(
      "all_finite",
      [](const Doubles& values) {
        // Zero times a value is zero unless it is not finite; a sum, unlike a search, vectorises.
        const auto all = as_span(values);
        return std::transform_reduce(all.begin(), all.end(), 0.0, std::plus(),
                                     [](double x) { return 0 * x; }) == 0;
      },
      "values"_a);
  module.def(
      "require_full_rank",
      [](const HeldDesign& design, const std::vector<std::size_t>& excused) {
        without_gil([&] { require_full_rank(design, excused, interruptible()); });
      },
      "design"_a, "excused"_a = py::tuple());
}

}  // namespace permlm::bindings
