// What the binding files share. A binding makes views, releases the GIL and calls the core once.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "permlm/permlm.hpp"

namespace permlm::bindings {

namespace py = pybind11;
using namespace py::literals;

template <class T>
using Array = py::array_t<T, py::array::f_style | py::array::forcecast>;
using Doubles = Array<double>;
using Integers = Array<std::int64_t>;

template <class T>
std::span<const T> as_span(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::vector<T> as_vector(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

inline MatrixView as_matrix(const Doubles& array) {
  return {.values = as_span(array),
          .rows = static_cast<std::size_t>(array.shape(0)),
          .columns = array.ndim() > 1 ? static_cast<std::size_t>(array.shape(1)) : 1};
}

/// A read-only array that takes over the vector's memory.
template <class T>
py::array_t<T> to_array(std::vector<T> values) {
  auto held = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(held.get(), [](void* all) { delete static_cast<std::vector<T>*>(all); });
  const std::vector<T>& kept = *held.release();
  py::array_t<T> array(std::ssize(kept), kept.data(), owner);
  py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
  return array;
}

inline py::object array_or_none(std::vector<double> values) {
  return values.empty() ? py::object(py::none()) : to_array(std::move(values));
}

/// `_core.Design`, which keeps alive what a `Design` borrows.
struct HeldDesign {
  Doubles regressors;
  Integers steps;
  std::vector<std::string> names;
  std::vector<Term> terms;
  std::vector<Variable> variables;
  std::vector<Indicators> indicators;
  std::vector<double> times, weights;
  std::vector<std::int64_t> variance_groups;
  std::vector<Variable> strata;

  operator Design() const {
    return {
        as_matrix(regressors), as_span(steps), names, terms, variables, indicators, times, weights,
        variance_groups,       strata};
  }
};

/// `_core.Covariance` or `_core.CovarianceModel`.
using AnyErrors = std::variant<Covariance, CovarianceModel>;

inline Errors as_errors(const AnyErrors& errors) {
  return std::visit([](const auto& which) { return Errors(which); }, errors);
}

py::object to_message(const Diagnostic& diagnostic);
py::list to_messages(const Warnings& warnings);

/// Lets Ctrl-C and `_core.stop_signal` through, and passes progress to `report` unless that is
/// None.
Progress interruptible(py::handle report = Py_None);

template <class Function>
auto without_gil(const Function& function) {
  const py::gil_scoped_release release;
  return function();
}

}  // namespace permlm::bindings
