// Tests a stream of series for a linear trend, under AR(1) errors with unknown rho.
//
//   trend_stream [SEED] < series.txt
//
// Each line holds one series, and all have one length. For each, it prints the slope, rho, the
// permutation p-value of the slope, and the exact Durbin-Watson p-value.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <iostream>
#include <iterator>
#include <numeric>
#include <permlm/permlm.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

bool read_series(std::vector<double>& series) {
  std::string line;
  if (!std::getline(std::cin >> std::ws, line)) return false;
  std::istringstream words(line);
  series.clear();
  for (std::string word; words >> word;) {
    char* end = nullptr;
    series.push_back(std::strtod(word.c_str(), &end));
    if (*end != '\0') throw std::invalid_argument("'" + word + "' is not a number");
  }
  return true;
}

void test_each_series(std::uint64_t seed) {
  std::vector<double> series;
  if (!read_series(series)) return;

  // A column of ones, then 0, 1, 2, ...
  std::vector<double> columns(2 * series.size(), 1);
  std::iota(columns.begin() + std::ssize(series), columns.end(), 0);
  const permlm::Design design{
      .regressors = {.values = columns, .rows = series.size(), .columns = 2}};
  const auto errors = permlm::ErrorModel::estimated(1, 0);

  // All that depends on the design alone is done here, once.
  const permlm::PermutationTest test(design, {.columns = {1}}, errors);
  do {
    const permlm::Fit fit = permlm::fit(series, design, errors);
    const double pvalue = test.run(series, {.seed = seed}).pvalue;
    std::printf("%.10g %.10g %.10g %.10g\n", fit.coefficients[1], fit.process.ar[0], pvalue,
                permlm::durbin_watson(series, design).pvalue);
    std::fflush(stdout);
  } while (read_series(series));
}

}  // namespace

int main(int count, char** arguments) {
  try {
    test_each_series(count > 1 ? std::stoull(arguments[1]) : 0);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "trend_stream: %s\n", error.what());
    return 2;
  }
}
