// The few pieces that the C++ tests need: TEST registers a case, and a failed CHECK ends it with
// the values that it compared.
#pragma once

#include <cmath>
#include <iomanip>
#include <ranges>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#ifdef __clang__
// CHECK relies on the precedence that this warns of.
#pragma clang diagnostic ignored "-Woverloaded-shift-op-parentheses"
#endif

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

template <class T>
std::string shown(const T& value) {
  std::ostringstream text;
  if constexpr (requires { text << value; }) {
    text << std::setprecision(17) << value;
  } else if constexpr (std::ranges::range<T>) {
    for (const auto& item : value | std::views::take(20)) text << shown(item) << ' ';
  } else {
    text << '?';
  }
  return text.str();
}

struct Outcome {
  bool holds;
  std::string values;
};

/// `Start{} << a == b` reads as `(Start{} << a) == b`, which gets hold of both sides.
template <class Left>
struct Side {
  const Left& left;

#define PERMLM_COMPARISON(op)                                         \
  template <class Right>                                              \
  Outcome operator op(const Right& right) const {                     \
    return {left op right, shown(left) + " " #op " " + shown(right)}; \
  }
  PERMLM_COMPARISON(==)
  PERMLM_COMPARISON(!=)
  PERMLM_COMPARISON(<)
  PERMLM_COMPARISON(<=)
  PERMLM_COMPARISON(>)
  PERMLM_COMPARISON(>=)
#undef PERMLM_COMPARISON

  operator Outcome() const {
    if constexpr (std::same_as<Left, Outcome>) {
      return left;
    } else {
      return {static_cast<bool>(left), "false"};
    }
  }
};

struct Start {
  template <class Left>
  Side<Left> operator<<(const Left& left) const {
    return {left};
  }
};

inline void that(const Outcome& outcome, const char* text, int line) {
  if (outcome.holds) return;
  throw std::runtime_error("line " + std::to_string(line) + ": " + text + ", with " +
                           outcome.values);
}

inline Outcome near(double actual, double expected, double tolerance) {
  return {std::abs(actual - expected) <= tolerance, shown(actual) + " for " + shown(expected)};
}

/// Whether `action` throws an `Error` whose message holds `words`.
template <class Error = std::invalid_argument, class Action>
Outcome throws(const Action& action, const std::string& words = "") {
  try {
    action();
  } catch (const Error& error) {
    return {std::string(error.what()).find(words) != std::string::npos, error.what()};
  }
  return {false, "nothing thrown"};
}

}  // namespace check

// NOLINTNEXTLINE(bugprone-macro-parentheses): the comparison must see its left side.
#define CHECK(...) check::that(check::Start{} << __VA_ARGS__, #__VA_ARGS__, __LINE__)
#define TEST(name)                                            \
  static void name();                                         \
  static const bool name##_added = check::add({#name, name}); \
  static void name()
