// Every set of kernels against the baseline, through each test that uses them.
#include "check.hpp"
#include "kernels/dispatch.hpp"
#include "problem.hpp"
#include "resampling/mass.hpp"
#include "resampling/pca.hpp"

// The layout of AVX-512 in portable code, so that its logic is tested on any CPU.
namespace permlm::detail::wide {
extern const Kernels kernels;
}

using namespace permlm;
using namespace permlm::detail;

namespace {

constexpr Range some_draws{3, 24};

template <class Compute>
bool all_agree(const Compute& compute, double tolerance) {
  auto sets = available_kernels();
  sets.push_back(&wide::kernels);
  const std::vector<double> expected = compute(*sets.front());
  return !expected.empty() && std::ranges::all_of(sets, [&](const Kernels* kernels) {
    return std::ranges::equal(compute(*kernels), expected, [&](double a, double b) {
      return check::near(a, b, tolerance * (1 + std::abs(b)));
    });
  });
}

bool tests_agree(const Regression& data, const Hypothesis& hypothesis, const ErrorModel& errors,
                 const TestOptions& options) {
  const auto draws = [&](const Kernels& kernels) {
    const Plan plan(data.design(), hypothesis, errors, options, kernels);
    std::vector<double> null(some_draws.size());
    tally(plan.trial(data.response, 1, carry_on), plan.shuffler(), some_draws, {}, null);
    return null;
  };
  return all_agree(draws, errors.estimator == Estimator::fixed ? 1e-11 : 1e-6);
}

}  // namespace

TEST(kernels_agree_on_every_scheme) {
  const Regression data(45, 8);
  for (int method = 0; method <= static_cast<int>(Method::huh_jhun); ++method) {
    CHECK(tests_agree(data, {.columns = {1, 7}}, {},
                      {.method = static_cast<Method>(method), .shuffle = Shuffle::both}));
  }
  std::vector<std::int64_t> blocks(45);
  for (std::size_t row = 0; row < 45; ++row) blocks[row] = static_cast<std::int64_t>(row % 7);
  CHECK(tests_agree(data, {.columns = {0}}, {}, {.shuffle = Shuffle::flip, .robust = true}));
  CHECK(tests_agree(data, {.columns = {2}}, {},
                    {.method = Method::dekker, .blocks = blocks, .robust = true}));
  CHECK(tests_agree(data, {.columns = {2}, .later_columns = {3}}, {},
                    {.blocks = blocks, .whole_blocks = true}));
  // Enough rows that some random words are rejected.
  CHECK(tests_agree(Regression(60'000, 2), {.columns = {1}}, {}, {}));
}

TEST(kernels_agree_on_a_one_way_layout) {
  Regression data(120, 12);
  for (std::size_t i = 120; i < data.regressors.size(); ++i)
    data.regressors[i] = i % 12 == i / 120 ? 1 : 0;
  CHECK(tests_agree(data, {.columns = {9, 10, 11}}, {}, {}));
}

TEST(kernels_agree_on_refitted_tests) {
  for (const std::size_t columns : {1, 4, 10}) {
    CHECK(tests_agree(Regression(30, columns), {.columns = {0}, .alternative = Alternative::less},
                      ErrorModel::estimated(1, 0), {}));
  }
  CHECK(tests_agree(Regression(30, 2).with_gaps(), {.columns = {1}}, ErrorModel::estimated(1, 0),
                    {}));
  CHECK(tests_agree(Regression(30, 2).with_gaps(), {.columns = {1}}, ErrorModel::estimated(2, 0),
                    {}));
}

TEST(kernels_agree_on_many_responses) {
  const Responses responses{.count = 101,
                            .read = [](Index j, Vector& out) { out = view(noise(out.size(), j)); }};
  for (const ErrorModel& errors : {ErrorModel{}, ErrorModel::estimated(1, 0)}) {
    const auto counts = [&](const Kernels& kernels) {
      const Plan plan(Regression(25, 4).design(),
                      {.columns = {1}, .alternative = Alternative::greater}, errors, {}, kernels);
      const MassTally found = tally_many(plan, responses, 0, {5, 96}, {.count = 3});
      std::vector<double> both(found.own.begin(), found.own.end());
      both.insert(both.end(), found.stepdown.begin(), found.stepdown.end());
      return both;
    };
    CHECK(all_agree(counts, 0));
  }
}

TEST(kernels_agree_on_principal_components) {
  const auto values = noise(120, 0);
  for (const Index components : {0, 2}) {
    for (const std::size_t rows : {6, 20}) {
      const auto draws = [&](const Kernels& kernels) {
        const PcaTest test({values, rows, 120 / rows}, components, 99, kernels);
        std::vector<double> null(some_draws.size() * test.statistics());
        CHECK(std::ssize(test.tally(0, some_draws, {.count = 3}, null)) == test.statistics());
        return null;
      };
      CHECK(all_agree(draws, 1e-10));
    }
  }
}
