// Several tests at once, early stopping, predictions and maps.
#include <algorithm>
#include <cmath>

#include "check.hpp"
#include "permlm/permlm.hpp"
#include "problem.hpp"

using namespace permlm;
using check::near;

TEST(several_tests_are_the_single_ones) {
  const Regression data(30, 10);
  std::vector<Hypothesis> hypotheses(10);
  for (std::size_t column = 0; column < 10; ++column) hypotheses[column].columns = {column};
  const std::vector<std::int64_t> families{7, 7, 7, 7, 2, 2, 2, 2, 2, 9};
  for (const bool robust : {false, true}) {
    const TestOptions options{.n_resamples = 99, .robust = robust};
    const auto found = MultipleTest(data.design(), hypotheses, Covariance{}, options, families)
                           .run(data.response, {.workers = 3});
    for (std::size_t j = 0; j < 10; ++j) {
      const PermutationTest single(data.design(), hypotheses[j], Covariance{}, options);
      CHECK(found.tests[j].pvalue == single.run(data.response).pvalue);
      CHECK(found.pvalues_fwer[j] >= found.tests[j].pvalue);
    }
    CHECK(found.pvalues_fwer[9] == found.tests[9].pvalue);
  }
}

TEST(threads_stop_at_the_same_draw) {
  const Regression data(30, 2);
  const PermutationTest test(data.design(), {{1}}, Covariance{},
                             {.n_resamples = 1'000'000, .stop_after = 2000});
  const TestResult one = test.run(data.response, {.workers = 1});
  CHECK(one.stopped);
  CHECK(one.pvalue == 2000.0 / static_cast<double>(one.n_resamples));
  CHECK(test.run(data.response, {.workers = 4}).n_resamples == one.n_resamples);
}

TEST(a_forecast_of_an_autoregression_decays_to_the_mean) {
  const Regression data(40, 1);
  const Covariance errors = Covariance::of({.ar = {0.5}});
  const Fit found = fit(data.response, data.design(), errors);
  const std::vector<double> ones{1, 1, 1};
  const std::vector<std::int64_t> steps{1, 0, 2};
  const std::vector<std::int64_t> series{0, -1, 0};
  const auto ahead = predict(data.response, data.design(), errors, {{{ones, 3, 1}, steps}, series});
  CHECK(near(ahead.means[0], found.coefficients[0] + found.residuals.back() / 2, 1e-12));
  CHECK(near(ahead.means[2], found.coefficients[0] + found.residuals.back() / 8, 1e-12));
  CHECK(near(ahead.std_errors[0], found.std_errors[0] / 2, 1e-12));
  CHECK(near(ahead.error_sds[1], found.sigma / std::sqrt(0.75), 1e-12));
  CHECK(near(ahead.error_sds[2], found.sigma * std::sqrt(1.3125), 1e-12));
  const std::vector<std::int64_t> unknown{0, 1, 0};
  CHECK(check::throws(
      [&] { predict(data.response, data.design(), errors, {{{ones, 3, 1}, steps}, unknown}); },
      "after a series"));
}

TEST(maps_are_scored_as_by_hand) {
  // Three rows whose t statistics are 1, 3, -2 and 2.
  std::vector<double> values;
  for (const double t : {1, 3, -2, 2}) {
    for (const double spread : {-1, 0, 1}) values.push_back(t + spread * std::sqrt(3));
  }
  const Responses responses({values, 3, 4});
  const Regression ones(3, 1);
  const auto masses = MapTest(ones.design(), {{0}}, {{4}}, {ClusterMass{0.5}}).run(responses);
  CHECK(near(masses.scores[0], 4, 1e-12));
  CHECK(masses.labels[0] == 1);
  CHECK(masses.labels[2] != masses.labels[3]);
  const auto square = MapTest(ones.design(), {{0}}, {{2, 2}}, {Tfce{1, 0}}).run(responses);
  CHECK(near(square.scores[1], 3 * 1 + 2 * 1 + 1 * 1, 1e-12));
  CHECK(near(square.scores[2], -2, 1e-12));
}

TEST(a_maps_draws_do_not_depend_on_the_threads) {
  const auto values = noise(std::size_t{12} * 330, 3);
  const Responses responses({values, 12, 330});
  for (const bool robust : {false, true}) {
    const MapTest test(Regression(12, 2).design(), {{1}}, {{5, 6, 11}}, {Tfce{}}, Covariance{},
                       {.n_resamples = 45, .robust = robust});
    CHECK(test.run(responses, {.workers = 1, .keep_null_distribution = true}).null_distribution ==
          test.run(responses, {.workers = 4, .keep_null_distribution = true}).null_distribution);
  }
}
