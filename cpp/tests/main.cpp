#include <cstdio>
#include <exception>

#include "check.hpp"

int main() {
  int passed = 0;
  int failed = 0;
  for (const check::Case& test : check::cases()) {
    try {
      test.body();
      ++passed;
    } catch (const std::exception& error) {
      std::printf("%s failed: %s\n", test.name, error.what());
      ++failed;
    }
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 && passed > 0 ? 0 : 1;
}
