#include <pybind11/native_enum.h>

#include "bindings.hpp"
#include "checks.hpp"
#include "permlm/fit.hpp"
#include "projection/factorisation.hpp"
#include "whitening/process.hpp"

namespace permlm::bindings {
namespace {

using Coefficients = std::vector<double>;

template <auto Transform>
Doubles transform(const Doubles& columns, const Coefficients& ar, const Coefficients& ma,
                  const Integers& steps) {
  const auto values =
      without_gil([&] { return Transform(as_matrix(columns), {ar, ma}, as_span(steps)); });
  return Doubles(std::vector(columns.shape(), columns.shape() + columns.ndim()), values.data());
}

py::dict fit_model(const Doubles& y, const Doubles& regressors, const Integers& steps,
                   const ErrorModel& errors) {
  using namespace py::literals;
  const Fit found = without_gil([&] {
    return fit(as_span(y), {as_matrix(regressors), as_span(steps)}, errors, interruptible());
  });
  return py::dict(
      "params"_a = to_array(found.coefficients), "std_errors"_a = to_array(found.std_errors),
      "residuals"_a = to_array(found.residuals), "innovations"_a = to_array(found.innovations),
      "ar"_a = found.process.ar, "ma"_a = found.process.ma, "sigma"_a = found.sigma,
      "loglik"_a = found.loglik, "df_resid"_a = found.df_resid, "iterations"_a = found.iterations,
      "converged"_a = found.converged, "at_boundary"_a = found.at_boundary,
      "perfect"_a = found.perfect);
}

detail::Factorisation factorise(const Doubles& columns) {
  return watched([&](const detail::Checkpoint& checkpoint) {
    return detail::Factorisation(detail::view(as_matrix(columns)), checkpoint);
  });
}

py::dict aliases(const Doubles& columns) {
  const detail::Factorisation factors = factorise(columns);
  py::dict partners;
  for (const auto& alias : factors.aliases()) partners[py::int_(alias.column)] = alias.partners;
  return partners;
}

/// The triangular factor of the columns, and the response's coordinates in their orthogonal factor.
py::tuple least_squares(const Doubles& columns, const Doubles& response) {
  const detail::Factorisation factors = factorise(columns);
  factors.require_full_rank();
  detail::check_response(as_span(response), factors.rows());
  const detail::Matrix triangle = factors.triangle();
  return py::make_tuple(
      Doubles({triangle.rows(), triangle.cols()}, triangle.data()),
      to_array(detail::to_vector(factors.rotate(detail::view(as_span(response))))));
}

}  // namespace

void register_model(py::module_& module) {
  py::native_enum<Estimator>(module, "Estimator", "enum.Enum")
      .value("fixed", Estimator::fixed)
      .value("reml", Estimator::reml)
      .value("ml", Estimator::ml)
      .value("prais_winsten", Estimator::prais_winsten)
      .value("two_step", Estimator::two_step)
      .value("cochrane_orcutt", Estimator::cochrane_orcutt)
      .finalize();
  py::class_<ErrorModel>(module, "ErrorModel")
      .def_static("known", [](const Coefficients& ar,
                              const Coefficients& ma) { return ErrorModel::known({ar, ma}); })
      .def_static("estimated", &ErrorModel::estimated);

  module.attr("max_order") = detail::max_order;
  module.attr("no_residual_df") = detail::no_residual_df;
  module.attr("no_variation") = detail::no_variation;
  module.def("is_stationary", &detail::is_stationary);
  module.def("autocovariances",
             [](const Coefficients& ar, const Coefficients& ma, std::size_t max_lag) {
               return to_array(autocovariances({ar, ma}, max_lag));
             });
  module.def("whiten", &transform<whiten>);
  module.def("recolour", &transform<recolour>);
  module.def("fit", &fit_model);
  module.def("aliases", &aliases);
  module.def("least_squares", &least_squares);
}

}  // namespace permlm::bindings
