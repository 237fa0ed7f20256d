#include <array>
#include <cmath>
#include <limits>
#include <numbers>

#include "check.hpp"
#include "quadform/chi_squared_sum.hpp"
#include "quadform/root.hpp"

using check::near;
using permlm::Tail;
using permlm::detail::ChiSquaredSum;
using permlm::detail::find_root;

namespace {

ChiSquaredSum chi_squared(double df) { return {std::array{1.0}, std::array{df}, std::array{0.0}}; }

}  // namespace

TEST(one_degree_of_freedom_is_a_squared_normal) {
  for (const double z : {1e-100, 1e-3, 1.0, 5.0, 30.0}) {
    const auto tails = chi_squared(1).log_tails(z * z);
    CHECK(near(tails.lower, std::log(std::erf(z / std::numbers::sqrt2)), 1e-11));
    CHECK(near(tails.upper, std::log(std::erfc(z / std::numbers::sqrt2)), 1e-11));
  }
}

TEST(a_difference_of_exponentials_is_laplace) {
  const ChiSquaredSum form(std::array{0.5, -0.5}, std::array{2.0, 2.0}, std::array{0.0, 0.0});
  for (const double x : {0.0, 0.1, 3.0, 600.0}) {
    CHECK(near(form.log_tails(x).upper, -x - std::numbers::ln2, 1e-11));
    CHECK(near(form.quantile(Tail::lower, std::exp(-x) / 2), -x, 1e-9));
  }
  CHECK(near(form.cumulant(4), 12, 1e-14));
}

TEST(a_quadratic_form_checks_its_terms) {
  CHECK(check::throws([] { chi_squared(0); }, "df"));
  CHECK(check::throws([] { ChiSquaredSum({}, {}, {}); }, "not zero"));
  CHECK(check::throws([] { ChiSquaredSum(std::array{1.0}, {}, {}); }, "each weight"));
}

TEST(the_root_finder_copes_with_infinite_values_and_with_no_root) {
  const auto logarithm = [](double x) {
    return x > 0 ? std::log(x / 3) : -std::numeric_limits<double>::infinity();
  };
  CHECK(near(find_root(logarithm, {.start = -50, .limit = 100}), 3, 1e-14));
  CHECK(std::isinf(find_root(logarithm, {.start = -1, .limit = 2})));
}
