#include "permlm/permutation.hpp"

#include <future>
#include <thread>

#include "check.hpp"
#include "problem.hpp"

using namespace permlm;

TEST(the_one_way_example_is_exact) {
  const std::vector<double> columns{1, 1, 1, 1, 1, 1, 1, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1};
  const std::vector<double> response{17, 8, 19, 25, 24, 17, 15};
  for (const Method method : {Method::freedman_lane, Method::manly, Method::draper_stoneman}) {
    const TestResult result =
        PermutationTest({{columns, 7, 3}}, {.columns = {1, 2}}, {}, {.method = method})
            .run(response);
    CHECK(result.exact);
    CHECK(result.n_resamples == 210U);
    CHECK(result.pvalue == 66.0 / 210);
  }
}

TEST(an_enumeration_near_the_limit_ends_in_reverse) {
  const Regression data(20, 2);
  const PermutationTest test(data.design(), {.columns = {1}}, {},
                             {.n_resamples = std::uint64_t{1} << 62});
  const std::uint64_t factorial = 2'432'902'008'176'640'000;
  CHECK(test.draws().count == factorial);
  const auto last = test.arrangements({factorial - 1, factorial}, 0);
  for (std::int64_t row = 0; row < 20; ++row) CHECK(last[row] == 20 - row);
}

TEST(threads_change_nothing_and_may_share_a_test) {
  const Regression data(30, 3);
  for (const ErrorModel& errors :
       {ErrorModel{}, ErrorModel::estimated(1, 0), ErrorModel::estimated(0, 1)}) {
    const PermutationTest test(data.design(), {.columns = {2}}, errors,
                               {.n_resamples = errors.ma_order > 0 ? 35U : 5003U});
    const auto draws = [&](unsigned workers) {
      return test
          .run(data.response, {.seed = 3, .workers = workers, .keep_null_distribution = true})
          .null_distribution;
    };
    auto two = std::async(std::launch::async, draws, 2);
    auto seven = std::async(std::launch::async, draws, 7);
    const auto one = draws(1);
    CHECK(!one.empty());
    CHECK(two.get() == one);
    CHECK(seven.get() == one);
  }
}

TEST(a_test_outlives_its_design) {
  const Regression data(20, 3);
  const auto prepare = [](const Regression& from) {
    return PermutationTest(from.design(), {.columns = {1}}, ErrorModel::estimated(1, 0),
                           {.n_resamples = 99});
  };
  const PermutationTest orphan = prepare(Regression(20, 3).with_gaps());
  Regression kept(20, 3);
  CHECK(orphan.run(data.response).pvalue == prepare(kept.with_gaps()).run(data.response).pvalue);
}

TEST(the_callback_runs_on_the_calling_thread_and_can_stop_the_run) {
  const Regression data(30, 3);
  const std::uint64_t endless = 1'000'000'000'000;
  const PermutationTest test(data.design(), {.columns = {2}}, {}, {.n_resamples = endless});
  const auto caller = std::this_thread::get_id();
  std::uint64_t last = 0;
  int calls = 0;
  const Progress third_time = [&](std::uint64_t done, std::uint64_t total) {
    CHECK(std::this_thread::get_id() == caller);
    CHECK(total == endless);
    CHECK(done >= last);
    last = done;
    return ++calls < 3;
  };
  CHECK(check::throws<Cancelled>(
      [&] { (void)test.run(data.response, {.workers = 3, .progress = third_time}); }));
  CHECK(calls == 3);
  CHECK(last > 0U);

  const Progress throwing = [](std::uint64_t, std::uint64_t) -> bool {
    throw std::domain_error("mine");
  };
  CHECK(check::throws<std::domain_error>(
      [&] { (void)test.run(data.response, {.workers = 3, .progress = throwing}); }, "mine"));
}

TEST(a_test_refuses_bad_input) {
  const Regression data(10, 3);
  const auto refused = [&](const Hypothesis& hypothesis, const TestOptions& options,
                           const char* words) {
    return check::throws([&] { PermutationTest(data.design(), hypothesis, {}, options); }, words);
  };
  CHECK(refused({.columns = {}}, {}, "at least one column"));
  CHECK(refused({.columns = {3}}, {}, "does not have"));
  CHECK(refused({.columns = {1}, .later_columns = {1}}, {}, "twice"));
  CHECK(refused({.columns = {1}, .values = {1, 2}}, {}, "one value for each"));
  CHECK(refused({.columns = {1, 2}, .alternative = Alternative::less}, {}, "single tested column"));
  CHECK(refused({.columns = {1}}, {.n_resamples = 0}, "n_resamples"));
  CHECK(refused({.columns = {1}}, {.blocks = {1, 2}}, "one label for each row"));
  CHECK(refused({.columns = {1}}, {.whole_blocks = true}, "give blocks"));
  CHECK(check::throws(
      [&] {
        PermutationTest(data.design(), {.columns = {1}}, ErrorModel::estimated(1, 0),
                        {.method = Method::manly});
      },
      "refitted form"));

  const PermutationTest test(data.design(), {.columns = {1}});
  CHECK(check::throws([&] { (void)test.run(noise(9, 0)); }, "each row"));
  CHECK(check::throws([&] { (void)test.run(std::span(data.regressors).last(10)); }, "perfect fit"));
}
