// Panels, clusters and repeated measures.
#include <cmath>
#include <utility>

#include "check.hpp"
#include "permlm/permlm.hpp"
#include "problem.hpp"

using namespace permlm;

namespace {

/// Six units by five periods, less some rows: a constant, a regressor, and both sets of effects.
struct Panel {
  explicit Panel(bool balanced) {
    for (std::int64_t cell = 0, before = -1; cell < 30; ++cell) {
      if (!balanced && cell % 7 == 2) continue;
      steps.push_back(before >= 0 && before / 5 == cell / 5 ? cell - before : 0);
      units.push_back(cell / 5);
      times.push_back(static_cast<double>(cell % 5));
      indicators[0].places.push_back(cell / 5 - 1);
      indicators[1].places.push_back(cell % 5 - 1);
      before = cell;
    }
    rows = steps.size();
    columns = Regression(rows, 2).regressors;
    response = noise(rows, 2);
    for (const Indicators& set : indicators) {
      for (std::int64_t k = 0; std::cmp_less(k, set.count); ++k) {
        for (const std::int64_t place : set.places) columns.push_back(place == k ? 1 : 0);
      }
    }
  }

  [[nodiscard]] Design first(std::size_t count) const {
    return {.regressors = {std::span(columns).first(rows * count), rows, count},
            .steps = steps,
            .times = times};
  }
  [[nodiscard]] Design absorbed() const {
    Design design = first(2);
    design.indicators = indicators;
    return design;
  }

  std::size_t rows = 0;
  std::vector<std::int64_t> steps, units;
  std::vector<double> times, columns, response;
  std::vector<Indicators> indicators{{2, 5, {}}, {7, 4, {}}};
};

TestResult test_of(const Panel& data, const Design& design, const Errors& errors,
                   TestOptions options = {}) {
  options.n_resamples = 11;
  return PermutationTest(design, {.columns = {1}}, errors, options)
      .run(data.response, {.keep_null_distribution = true});
}

}  // namespace

TEST(absorbed_effects_give_what_their_columns_give) {
  for (const bool balanced : {true, false}) {
    const Panel data(balanced);
    for (const Errors& errors :
         std::vector<Errors>{Covariance{}, Covariance::of({.ar = {0.5}}),
                             CovarianceModel{{"arma", {1, 0}}}, CovarianceModel{{"car1", {}}},
                             CovarianceModel{automatic_family(data.absorbed(), 0, 1)}}) {
      const Fit absorbed = fit(data.response, data.absorbed(), errors);
      const Fit built = fit(data.response, data.first(11), errors);
      CHECK(check::near(absorbed.loglik, built.loglik, 1e-8));
      CHECK(check::near(absorbed.coefficients[4], built.coefficients[4], 1e-5));
      CHECK(check::near(absorbed.std_errors[9], built.std_errors[9], 1e-5));
      CHECK(check::near(test_of(data, data.absorbed(), errors).null_distribution[10],
                        test_of(data, data.first(11), errors).null_distribution[10], 1e-4));
    }
    const TestOptions clusters{.clusters = data.units};
    CHECK(check::near(test_of(data, data.absorbed(), Covariance{}, clusters).statistic,
                      test_of(data, data.first(11), Covariance{}, clusters).statistic, 1e-9));
  }
}

TEST(automatic_errors_choose_their_shuffle_and_add_a_level) {
  const Panel data(false);
  const Family family = automatic_family(data.first(2));
  CHECK(family.random_intercept);
  CHECK(!automatic_family(data.absorbed()).random_intercept);
  CHECK(test_of(data, data.first(2), CovarianceModel{family}).grouping ==
        Grouping::panels_and_periods);

  std::vector<double> shocked = data.response;
  for (std::size_t row = 0; row < data.rows; ++row) shocked[row] += 5 * std::sin(data.times[row]);
  CHECK(doubts(shocked, data.first(2)).at(0).code == "shared_shocks");
}

// In a balanced layout the estimate of the level's variance has a closed form, and the test of a
// difference between subjects is that of their means.
TEST(a_random_intercept_agrees_with_the_strata_of_repeated_measures) {
  Panel data(true);
  for (std::size_t row = 0; row < data.rows; ++row) {
    data.columns[data.rows + row] = data.units[row] < 3 ? 1 : 0;
    data.response[row] += std::sin(2 * static_cast<double>(data.units[row]));
  }
  const Fit mixed = fit(data.response, data.first(2), CovarianceModel{{.random_intercept = true}});
  const std::vector<Variable> strata{{"subject", data.units}};
  Design repeated = data.first(2);
  repeated.strata = strata;
  CHECK(check::near(fit(data.response, repeated).std_errors[1], mixed.std_errors[1], 1e-6));
  const TestResult result = test_of(data, repeated, Covariance{}, {.method = Method::rde});
  CHECK(check::near(result.statistic, mixed.coefficients[1] / mixed.std_errors[1], 1e-6));
  CHECK(result.residual_df == 4U);
}

TEST(estimated_variance_groups_are_weights) {
  const Panel data(false);
  std::vector<std::int64_t> groups = data.units;
  for (std::int64_t& group : groups) group %= 2;
  Design design = data.first(2);
  design.variance_groups = groups;
  const Fit grouped =
      fit(data.response, design, CovarianceModel{{.variance_groups = 2}, Estimator::ml});
  std::vector<double> weights(data.rows);
  for (std::size_t row = 0; row < data.rows; ++row) {
    weights[row] = groups[row] == 0 ? 1 : std::pow(grouped.covariance.parameters[0], -2);
  }
  design.weights = weights;
  CHECK(check::near(fit(data.response, design).loglik, grouped.loglik, 1e-10));
}
