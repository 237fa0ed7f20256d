// The few pieces that the C++ tests need: TEST registers a case, and a failed check ends it.
#pragma once

#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

namespace check {

struct Case {
  const char* name;
  void (*body)();
};

inline std::vector<Case>& cases() {
  static std::vector<Case> all;
  return all;
}

inline bool add(Case test) noexcept {
  cases().push_back(test);
  return true;
}

inline void that(bool holds, const char* text, int line) {
  if (!holds) throw std::runtime_error("line " + std::to_string(line) + ": " + text);
}

inline bool near(double actual, double expected, double tolerance) {
  return std::abs(actual - expected) <= tolerance;
}

/// Whether `action` throws an `Error` whose message holds `words`.
template <class Error = std::invalid_argument, class Action>
bool throws(const Action& action, const std::string& words = "") {
  try {
    action();
  } catch (const Error& error) {
    return std::string(error.what()).find(words) != std::string::npos;
  }
  return false;
}

}  // namespace check

#define CHECK(...) check::that(__VA_ARGS__, #__VA_ARGS__, __LINE__)
#define TEST(name)                                            \
  static void name();                                         \
  static const bool name##_added = check::add({#name, name}); \
  static void name()
