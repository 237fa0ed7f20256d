#include "boundary.hpp"

#include <array>
#include <new>
#include <span>
#include <stdexcept>
#include <utility>

#include "permlm/memory.hpp"

struct permlm_report {
  struct Entry {
    std::string code;
    std::string message;
  };
  std::vector<Entry> entries;
};

namespace permlm::capi {
namespace {

/// The options that messages name, where C has other words for them.
constexpr std::array<std::pair<const char*, const char*>, 10> spellings{{
    {"refit=false", "plug_in = 1"},
    {"ols=true", "ols = 1"},
    {"errors=auto", "PERMLM_AUTO"},
    {"errors=car1", "PERMLM_CAR1"},
    {"panel", "series (by their steps)"},
    {"time", "times"},
    {"robust=true", "robust = 1"},
    {"whole_blocks=true", "whole_blocks = 1"},
    {"shuffle=flip", "PERMLM_FLIP"},
    {"shuffle=both", "PERMLM_PERMUTE_AND_FLIP"},
}};

void enter(permlm_report* report, Diagnostic diagnostic) {
  if (report == nullptr) return;
  for (const auto& [option, member] : spellings) {
    diagnostic.fields.push_back({.name = option, .text = member});
  }
  std::string message = diagnostic.message();
  const auto& entries = report->entries;
  if (std::ranges::find(entries, message, &permlm_report::Entry::message) != entries.end()) return;
  report->entries.push_back({diagnostic.code, std::move(message)});
}

permlm_status attempt(permlm_report* report, const std::function<Warnings()>& work) {
  try {
    for (const Diagnostic& warning : work()) enter(report, warning);
    return PERMLM_OK;
  } catch (const Error& error) {
    enter(report, error.diagnostic());
    return PERMLM_BAD_ARGUMENT;
  } catch (const Cancelled&) {
    enter(report, {"cancelled", permlm_status_message(PERMLM_CANCELLED)});
    return PERMLM_CANCELLED;
  } catch (const OutOfMemory& error) {
    enter(report, {"out_of_memory", error.what()});
    return PERMLM_OUT_OF_MEMORY;
  } catch (const std::bad_alloc&) {
    enter(report, {"out_of_memory", permlm_status_message(PERMLM_OUT_OF_MEMORY)});
    return PERMLM_OUT_OF_MEMORY;
  } catch (const std::exception& error) {
    enter(report, {"internal_error", "{what}", {{.name = "what", .text = error.what()}}});
    return PERMLM_INTERNAL_ERROR;
  }
}

const permlm_report::Entry* entry_of(const permlm_report* report, std::int64_t entry) {
  return entry >= 0 && entry < permlm_report_count(report) ? &report->entries[entry] : nullptr;
}

}  // namespace

permlm_status run_guarded(permlm_report* report, const std::function<Warnings()>& work) noexcept {
  if (report != nullptr) report->entries.clear();
  try {
    return attempt(report, work);
  } catch (const std::bad_alloc&) {  // There was no room even for the message.
    return PERMLM_OUT_OF_MEMORY;
  } catch (...) {
    return PERMLM_INTERNAL_ERROR;
  }
}

void refuse(const char* code, const std::string& wording) { throw Error({code, wording}); }

std::size_t bounded(std::int64_t value, const std::string& name, std::int64_t least,
                    std::int64_t most) {
  if (value >= least && value <= most) return static_cast<std::size_t>(value);
  refuse("out_of_range", name + " must be from " + std::to_string(least) + " to " +
                             std::to_string(most) + ", not " + std::to_string(value));
}

std::size_t stated_size(const void* given, std::size_t least, const std::string& name) {
  constexpr std::size_t most = 4096;
  const std::size_t size = required(static_cast<const std::size_t*>(given), name);
  if (size >= least && size <= most && size % alignof(std::size_t) == 0) return size;
  refuse("bad_size", name + ".size is " + std::to_string(size) + "; set it to the struct's sizeof");
}

void read_bytes(const void* given, std::size_t size, void* ours, std::size_t our_size,
                const std::string& name) {
  const std::span bytes(static_cast<const char*>(given), size);
  const std::size_t shared = std::min(size, our_size);
  if (std::ranges::any_of(bytes.subspan(shared), [](char byte) { return byte != 0; })) {
    refuse("newer_struct", name + " sets a member that permlm " PERMLM_VERSION
                                  " does not have; leave it 0, or use a newer library");
  }
  std::memcpy(ours, given, shared);
}

bool has_room(const void* target, std::int64_t room, std::size_t needed, std::int64_t* count) {
  if (count != nullptr) *count = static_cast<std::int64_t>(needed);
  if (target != nullptr && std::cmp_less(room, needed)) {
    refuse("no_room", "there is room for " + std::to_string(room) + " of " +
                          std::to_string(needed) + " results; give a larger array");
  }
  return target != nullptr;
}

}  // namespace permlm::capi

const char* permlm_status_message(permlm_status status) {
  switch (status) {
    case PERMLM_OK:
      return "no error";
    case PERMLM_BAD_ARGUMENT:
      return "an argument was refused; the report says why";
    case PERMLM_CANCELLED:
      return "the progress callback cancelled the computation";
    case PERMLM_OUT_OF_MEMORY:
      return "out of memory; use fewer rows, columns or workers";
    case PERMLM_INTERNAL_ERROR:
      return "permlm failed; please report it";
    default:
      return "not a status of permlm";
  }
}

const char* permlm_version() { return PERMLM_VERSION; }

permlm_report* permlm_report_new() { return new (std::nothrow) permlm_report; }

void permlm_report_free(permlm_report* report) { delete report; }

int64_t permlm_report_count(const permlm_report* report) {
  return report == nullptr ? 0 : std::ssize(report->entries);
}

const char* permlm_report_code(const permlm_report* report, int64_t entry) {
  const auto* found = permlm::capi::entry_of(report, entry);
  return found == nullptr ? "" : found->code.c_str();
}

const char* permlm_report_message(const permlm_report* report, int64_t entry) {
  const auto* found = permlm::capi::entry_of(report, entry);
  return found == nullptr ? "" : found->message.c_str();
}
