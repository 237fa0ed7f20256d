#include "permlm/serial.hpp"

#include <cmath>
#include <cstdint>
#include <numbers>
#include <vector>

#include "check.hpp"

using check::near;
using permlm::Alternative;
using permlm::Design;
using permlm::durbin_watson;

namespace {

Design one_column(const std::vector<double>& column, permlm::Steps steps = {}) {
  return {{.values = column, .rows = column.size(), .columns = 1}, steps};
}

}  // namespace

// About a mean, three rows leave the eigenvalues 1 and 3, and the statistic has the arcsine law.
TEST(durbin_watson_of_three_rows_follows_the_arcsine_law) {
  const std::vector<double> ones(3, 1);
  const std::vector<double> response{0, 0, 3};
  const auto positive = durbin_watson(response, one_column(ones));
  CHECK(near(positive.statistic, 1.5, 1e-14));
  CHECK(near(positive.pvalue, 2 / std::numbers::pi * std::asin(0.5), 1e-12));

  const auto pvalue = [&](Alternative alternative) {
    return durbin_watson(response, one_column(ones), {.alternative = alternative}).pvalue;
  };
  CHECK(near(pvalue(Alternative::less), 2.0 / 3, 1e-12));
  CHECK(near(pvalue(Alternative::two_sided), 2.0 / 3, 1e-12));
}

TEST(durbin_watson_takes_no_difference_across_a_gap_or_a_panel) {
  const std::vector<double> ones(6, 1);
  const std::vector<double> response{1, 2, -4, -2, 0, 3};
  const std::vector<std::int64_t> steps{0, 1, 1'000'000'000, 1, 0, 1};
  const Design design = one_column(ones, steps);
  CHECK(near(durbin_watson(response, design).statistic, 14.0 / 34, 1e-14));
  CHECK(near(durbin_watson(response, design, {.modified = true}).statistic, 48.0 / 34, 1e-14));
}

TEST(durbin_watson_checks_its_input) {
  const std::vector<double> ones(4, 1);
  const std::vector<double> response{1, 3, 2, 7};
  const std::vector<std::int64_t> apart{0, 2, 2, 2};
  const std::vector<double> missing{1, std::nan(""), 2, 7};
  CHECK(check::throws([&] { durbin_watson(ones, one_column(ones)); }, "perfect fit"));
  CHECK(check::throws([&] { durbin_watson(missing, one_column(ones)); }, "not finite"));
  CHECK(check::throws([&] { durbin_watson({}, one_column(ones)); }, "each row"));
  CHECK(check::throws([&] { durbin_watson(response, one_column(ones, apart)); }, "neighbouring"));
  CHECK(check::throws([&] { durbin_watson(response, {{ones, 2, 2}}); }, "aliased"));
}

TEST(durbin_watson_can_be_cancelled) {
  const std::vector<double> ones(1'000'000, 1);
  std::vector<double> response(ones.size());
  for (std::size_t t = 0; t < response.size(); ++t) response[t] = static_cast<double>(t * t % 1009);
  const auto refuse = [](std::uint64_t, std::uint64_t) { return false; };
  CHECK(check::throws<permlm::Cancelled>(
      [&] { durbin_watson(response, one_column(ones), {.progress = refuse}); }));
}
