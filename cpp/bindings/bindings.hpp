// What the binding files share. A binding makes views, releases the GIL and calls the core once.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "permlm/control.hpp"
#include "permlm/design.hpp"
#include "watch.hpp"

namespace permlm::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::f_style | py::array::forcecast>;
using Doubles = Array<double>;
using Integers = Array<std::int64_t>;

template <class T>
std::span<const T> as_span(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

inline MatrixView as_matrix(const Doubles& array) {
  return {.values = as_span(array),
          .rows = static_cast<std::size_t>(array.shape(0)),
          .columns = array.ndim() > 1 ? static_cast<std::size_t>(array.shape(1)) : 1};
}

template <class T>
py::array_t<T> to_array(const std::vector<T>& values) {
  return py::array_t<T>(std::ssize(values), values.data());
}

template <class Function>
auto without_gil(const Function& function) {
  const py::gil_scoped_release release;
  return function();
}

/// Lets Ctrl-C through, and passes the work done to `report` unless that is None.
inline Progress interruptible(py::handle report = Py_None) {
  return [report](std::uint64_t done, std::uint64_t /*total*/) {
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!report.is_none()) report(done);
    return true;
  };
}

/// Runs `work(checkpoint)` without the GIL, answering Ctrl-C.
template <class Work>
auto watched(const Work& work) {
  return without_gil([&] {
    const Progress progress = interruptible();
    return work(detail::Watch(progress).checkpoint());
  });
}

}  // namespace permlm::bindings
