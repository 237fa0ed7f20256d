// A program written against the headers of version 0.1.0, which printed program.txt.
#include <cstdint>
#include <cstdio>
#include <permlm/permlm.hpp>
#include <stdexcept>
#include <vector>

int main() {
  using namespace permlm;
  constexpr std::size_t rows = 40;
  std::vector<double> columns(3 * rows, 1);
  std::vector<double> shocks(rows);
  std::vector<std::int64_t> steps(rows);
  std::vector<std::int64_t> blocks(rows);
  for (std::size_t i = 0; i < rows; ++i) {
    columns[rows + i] = static_cast<double>(i);
    columns[2 * rows + i] = static_cast<double>((i * i * i * 7 + i) % 101) / 25;
    shocks[i] = static_cast<double>((i * i * i * 29 + i * 11) % 1009) / 250 - 2;
    steps[i] = i % 20 == 0 ? 0 : 1 + (i % 7 == 0);
    blocks[i] = static_cast<std::int64_t>(i / 5);
  }
  const Arma process{{0.5}, {0.2}};
  const std::vector<double> y = recolour({shocks, rows, 1}, process, steps);
  const Design design{{columns, rows, 3}, steps};
  std::printf("%.5g %.5g\n", whiten({y, rows, 1}, process)[3], autocovariances(process, 2)[2]);

  const Progress carry_on = [](std::uint64_t, std::uint64_t) { return true; };
  for (const ErrorModel& errors :
       {ErrorModel{}, ErrorModel::known(process), ErrorModel::known({.ar = {0.3}}),
        ErrorModel::estimated(1, 0), ErrorModel::estimated(0, 1, Estimator::ml),
        ErrorModel{Estimator::two_step, {}, 1, 0},
        ErrorModel{.estimator = Estimator::cochrane_orcutt, .ar_order = 1}}) {
    const Fit found = fit(y, design, errors, carry_on);
    std::printf("%.4g %.4g %.4g %.4g %.4g %.5g %zu %zu %d%d%d\n", found.coefficients[2],
                found.std_errors[2], found.residuals[1], found.innovations[1], found.sigma,
                found.loglik, found.df_resid, found.process.ar.size() + found.process.ma.size(),
                found.converged && found.iterations < 5000, found.at_boundary, found.perfect);
    const TestResult result =
        PermutationTest(design, {{2}, {0.1}, Alternative::less, {1}}, errors, {.n_resamples = 99})
            .run(y, {7, 2, true, carry_on});
    std::printf("%.4g %.4g %.4g\n", result.statistic, result.pvalue, result.null_distribution[3]);
  }
  for (int method = 0; method <= static_cast<int>(Method::huh_jhun); ++method) {
    const PermutationTest test(design, {.columns = {1, 2}}, {}, {static_cast<Method>(method), 99});
    std::printf("%.4g\n", test.run(y, {.seed = 7}).pvalue);
  }
  const TestOptions options{Method::freedman_lane, 999, Shuffle::flip, blocks, true, true};
  const TestResult signs = PermutationTest(design, {{2}}, {}, options).run(y);
  std::printf("%.4g %d %d %d\n", signs.pvalue, signs.exact, static_cast<int>(signs.n_resamples),
              signs.shuffle == Shuffle::flip);
  const auto [statistic, pvalue] = durbin_watson(y, design, {Alternative::two_sided, true, {}});
  std::printf("%.5g %.5g\n", statistic, pvalue);

  try {
    fit(shocks, {{columns, rows, 2}});
  } catch (const std::invalid_argument&) {
    std::puts("refused");
  }
  try {
    const RunOptions stop{.progress = [](std::uint64_t, std::uint64_t) { return false; }};
    (void)PermutationTest(design, {{2}}, {}, {.n_resamples = 1'000'000'000'000}).run(y, stop);
  } catch (const Cancelled&) {
    std::puts("cancelled");
  }
}
