// Long computations that are handed no checkpoint stop at their thread's.
#include "watch.hpp"

#include "check.hpp"
#include "covariance/arma_whitener.hpp"
#include "projection/factorisation.hpp"
#include "projection/spectrum.hpp"

using namespace permlm;
using namespace permlm::detail;

namespace {

template <class Action>
int checks_in(const Action& action) {
  int count = 0;
  const Checkpoint counting = [&] { ++count; };
  const Watching watching(&counting);
  action();
  return count;
}

}  // namespace

TEST(deep_loops_reach_the_checkpoint_of_their_thread) {
  const Matrix columns = Matrix::Identity(100, 100);
  CHECK(checks_in([&] { return Factorisation(columns).rank(); }) >= 100);
  CHECK(checks_in([&] { return leading_axes(columns, 0); }) >= 30);

  std::vector<std::int64_t> steps(1000, 2);
  steps.front() = 0;
  const Timeline gaps(Design{.regressors = {.values = {}, .rows = steps.size()}, .steps = steps});
  CHECK(checks_in([&] { return ArmaWhitener({{0.5}, {0.3}}, gaps).log_determinant(); }) >= 10);
}

TEST(an_inner_checkpoint_gives_way_to_the_outer_one_again) {
  const auto nested = [] {
    CHECK(checks_in(carry_on) == 1);
    carry_on();
  };
  CHECK(checks_in(nested) == 1);
  carry_on();
}
