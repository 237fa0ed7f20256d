#include <exception>

#include "bindings.hpp"

namespace permlm::bindings {

py::object to_message(const Diagnostic& diagnostic) {
  const py::module_ messages = py::module_::import("permlm._common.messages");
  py::dict fields;
  for (const Field& field : diagnostic.fields) {
    const bool rows = field.kind == Field::Kind::rows;
    const std::vector<std::int64_t> numbers(field.numbers.begin(),
                                            rows ? field.numbers.end() : field.numbers.begin());
    fields[field.name.c_str()] = rows ? messages.attr("Rows")(numbers) : py::str(field.text);
  }
  return messages.attr("Message")(diagnostic.code, diagnostic.wording, **fields);
}

py::list to_messages(const Warnings& warnings) {
  py::list messages;
  for (const Diagnostic& warning : warnings) messages.append(to_message(warning));
  return messages;
}

void register_diagnostics(py::module_& /*module*/) {
  // NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is pybind11's.
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const Error& error) {
      py::set_error(PyExc_ValueError, to_message(error.diagnostic()));
    } catch (const OutOfMemory& error) {
      py::set_error(PyExc_MemoryError, to_message({"no_memory", error.what()}));
    } catch (const std::bad_alloc&) {
      py::set_error(PyExc_MemoryError,
                    to_message({"no_memory", "out of memory; use fewer rows, terms or levels"}));
    }
  });
}

}  // namespace permlm::bindings
