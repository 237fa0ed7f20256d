#include "permlm/fit.hpp"

#include <cmath>
#include <limits>

#include "check.hpp"
#include "problem.hpp"

using namespace permlm;

TEST(prais_winsten_scales_the_first_row_and_gaps) {
  const std::vector<double> values{10, 10, 10, 10};
  const std::vector<std::int64_t> steps{0, 1, 2, 0};
  const auto whitened = whiten({values, 4, 1}, {.ar = {0.6}}, steps);
  CHECK(check::near(whitened[0], 8, 1e-12));
  CHECK(check::near(whitened[1], 4, 1e-12));
  CHECK(check::near(whitened[2], 6.4 / std::sqrt(1.36), 1e-12));
  CHECK(check::near(whitened[3], 8, 1e-12));
}

TEST(arma_autocovariances_have_their_closed_form) {
  const auto found = autocovariances({.ar = {0.5}, .ma = {0.3}}, 2);
  CHECK(check::near(found[0], (1 + 0.09 + 0.3) / 0.75, 1e-12));
  CHECK(check::near(found[1], 0.8 * 1.15 / 0.75, 1e-12));
  CHECK(check::near(found[2], found[1] / 2, 1e-12));
}

TEST(ansley_and_kalman_agree_before_a_gap_and_recolouring_inverts_both) {
  const Arma process{.ar = {1.3, -0.39}, .ma = {0.4, 0.2, -0.1}};
  const auto values = noise(300, 0);
  std::vector<std::int64_t> steps(300, 1);
  steps.front() = 0;
  steps.back() = 9;
  const auto banded = whiten({values, 300, 1}, process);
  const auto filtered = whiten({values, 300, 1}, process, steps);
  const auto from_banded = recolour({banded, 300, 1}, process);
  const auto from_filtered = recolour({filtered, 300, 1}, process, steps);
  for (std::size_t row = 0; row < 300; ++row) {
    CHECK(check::near(banded[row], filtered[row], 1e-10).holds == (row < 299));
    CHECK(check::near(from_banded[row], values[row], 1e-10));
    CHECK(check::near(from_filtered[row], values[row], 1e-10));
  }
}

TEST(a_straight_line_has_its_closed_form) {
  const std::vector<double> columns{1, 1, 1, 1, 0, 1, 2, 3};
  const Fit found = fit(std::vector<double>{1, 3, 2, 6}, {{columns, 4, 2}});
  CHECK(check::near(found.coefficients[0], 0.9, 1e-12));
  CHECK(check::near(found.coefficients[1], 1.4, 1e-12));
  CHECK(check::near(found.std_errors[1], std::sqrt(2.1 / 5), 1e-12));
  CHECK(found.df_resid == 2U);
}

TEST(every_estimator_finds_the_process_that_made_the_data) {
  Regression data(3000, 3);
  data.with_gaps();
  const auto series = [&](const Arma& process) {
    return recolour({data.response, 3000, 1}, process, data.steps);
  };
  for (const Estimator estimator : {Estimator::reml, Estimator::ml, Estimator::prais_winsten,
                                    Estimator::two_step, Estimator::cochrane_orcutt}) {
    const Fit found =
        fit(series({.ar = {0.6}}), data.design(), ErrorModel::estimated(1, 0, estimator));
    CHECK(found.converged);
    CHECK(!found.at_boundary);
    CHECK(check::near(found.process.ar[0], 0.6, 0.05));
  }
  const Fit found =
      fit(series({.ar = {0.6}, .ma = {0.4}}), data.design(), ErrorModel::estimated(1, 1));
  CHECK(check::near(found.process.ar[0], 0.6, 0.06));
  CHECK(check::near(found.process.ma[0], 0.4, 0.06));
}

TEST(a_larger_model_fits_no_worse) {
  Regression data(40, 2);
  const auto loglik = [&](std::size_t ar, std::size_t ma) {
    return fit(data.response, data.design(), ErrorModel::estimated(ar, ma)).loglik;
  };
  CHECK(loglik(4, 1) >= loglik(1, 1) - 1e-8);
  CHECK(loglik(1, 1) >= loglik(1, 0) - 1e-8);
}

TEST(fit_refuses_bad_input) {
  Regression data(10, 2);
  const auto refused = [&](const ErrorModel& errors, const char* words) {
    return check::throws([&] { fit(data.response, data.design(), errors); }, words);
  };
  CHECK(refused(ErrorModel::known({.ar = {0.7, 0.5}}), "not stationary"));
  CHECK(refused(ErrorModel::estimated(10'000, 0), "limited to 60"));
  CHECK(refused(ErrorModel::estimated(1, 1, Estimator::two_step), "AR(1) alone"));
  CHECK(check::throws([&] { fit(data.response, {{data.regressors, 10, 3}}); }, "rows x columns"));
  CHECK(check::throws([&] { fit(noise(9, 0), data.design()); }, "each row"));
  data.steps.assign(10, 1);
  CHECK(refused({}, "begin with 0"));
  data.steps.clear();
  data.regressors[13] = std::numeric_limits<double>::quiet_NaN();
  CHECK(refused({}, "row 3, column 1"));
  data.regressors.assign(20, 2);
  CHECK(refused({}, "column 1 of the regressors is aliased"));
}
