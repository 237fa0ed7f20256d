// A seeded regression for the tests.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <random>
#include <vector>

#include "permlm/design.hpp"

inline std::vector<double> noise(std::size_t count, std::uint64_t seed) {
  std::mt19937_64 engine(seed);
  std::vector<double> values(count);
  for (double& value : values) value = static_cast<double>(engine() >> 11) * 0x1p-52 - 1;
  return values;
}

/// An intercept and random regressors, and a response of noise.
struct Regression {
  Regression(std::size_t row_count, std::size_t columns)
      : rows(row_count), regressors(noise(rows * columns, 1)), response(noise(rows, 2)) {
    std::fill_n(regressors.begin(), rows, 1);
  }

  /// Two panels, with a gap in every five rows.
  Regression& with_gaps() {
    for (std::size_t row = 0; row < rows; ++row) steps.push_back(row % 5 == 3 ? 6 : 1);
    steps[0] = steps[rows / 2] = 0;
    return *this;
  }

  [[nodiscard]] permlm::Design design() const {
    return {{regressors, rows, regressors.size() / rows}, steps};
  }

  std::size_t rows;
  std::vector<double> regressors, response;
  std::vector<std::int64_t> steps;
};
