#include <pybind11/pybind11.h>

namespace permlm::bindings {

void register_model(pybind11::module_& module);
void register_permutation(pybind11::module_& module);
void register_pca(pybind11::module_& module);
void register_quadform(pybind11::module_& module);
void register_serial(pybind11::module_& module);

}  // namespace permlm::bindings

PYBIND11_MODULE(_core, module) {
  using namespace permlm::bindings;
  module.doc() = "The compiled core of permlm. Private.";
  register_model(module);
  register_permutation(module);
  register_pca(module);
  register_quadform(module);
  register_serial(module);
}
