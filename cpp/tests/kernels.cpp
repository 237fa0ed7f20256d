// Every set of kernels against the baseline, through each test that uses them.
#include "check.hpp"
#include "dispatch.hpp"
#include "inference/mass_stopping.hpp"
#include "inference/pca_tally.hpp"
#include "inference/shared_shuffle.hpp"
#include "maps/drawn_maps.hpp"
#include "maps/scorer.hpp"
#include "problem.hpp"

// The layout of AVX-512 in portable code, so that its logic is tested on any CPU.
namespace permlm::detail::wide {
extern const Kernels kernels;
}

using namespace permlm;
using namespace permlm::detail;

namespace {

constexpr Shard some_draws{.draws = {3, 24}, .keep = true};

template <class Compute>
check::Outcome all_agree(const Compute& compute, double tolerance) {
  auto sets = available_kernels();
  sets.push_back(&wide::kernels);
  const RunOptions options{.seed = 1, .workers = 3};
  Runner runner(options);
  const std::vector<double> expected = compute(*sets.front(), runner);
  for (const Kernels* kernels : sets) {
    const std::vector<double> found = compute(*kernels, runner);
    for (std::size_t k = 0; k < expected.size(); ++k) {
      const auto [holds, values] =
          check::near(found.at(k), expected[k], tolerance * (1 + std::abs(expected[k])));
      if (!holds) return {false, values + " from " + kernels->name};
    }
  }
  return {!expected.empty(), "no values"};
}

check::Outcome tests_agree(const Regression& data, const Hypothesis& hypothesis,
                           const ErrorModel& errors, const TestOptions& options) {
  const auto draws = [&](const Kernels& kernels, Runner& runner) {
    const Plan plan(data.design(), hypothesis, errors, options, kernels);
    return plan.tally(data.response, some_draws, runner).null_distribution;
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

TEST(kernels_agree_on_an_unbalanced_panel) {
  for (const auto& [units, periods] : {std::pair(12, 9), std::pair(3, 60)}) {
    std::vector<std::int64_t> steps;
    std::vector<Indicators> effects{{2, units - 1UL, {}}, {units + 1UL, periods - 1UL, {}}};
    for (int unit = 0; unit < units; ++unit) {
      for (int period = 0, last = 0; period < periods; ++period) {
        if (period > 0 && (period + 2 * unit) % 7 == 0) continue;
        steps.push_back(period - std::exchange(last, period));
        effects[0].places.push_back(unit - 1);
        effects[1].places.push_back(period - 1);
      }
    }
    Regression data(steps.size(), 2);
    data.steps = steps;
    Design design = data.design();
    design.indicators = effects;
    for (const Family& family :
         {Family{"arma", {1, 0}}, Family{"arma", {3, 0}}, Family{"car1", {}}}) {
      const auto draws = [&](const Kernels& kernels, Runner& runner) {
        const Plan plan(design, {.columns = {1}}, CovarianceModel{family}, {}, kernels);
        return plan.tally(data.response, some_draws, runner).null_distribution;
      };
      CHECK(all_agree(draws, 1e-6));
    }
  }
}

TEST(the_exponentials_are_those_of_the_standard_library) {
  for (const Kernels* kernels : available_kernels()) {
    Tile arguments = Tile::Map(noise(800, 3).data(), lanes, 100).pow(5) * 700;
    arguments(0) = 0;
    Tile found = arguments;
    kernels->exponentials(found.data(), found.cols());
    CHECK(found(0) == 1);
    for (Index k = 0; k < found.size(); ++k)
      CHECK(check::near(found(k) / std::exp(arguments(k)), 1, 5e-16));
  }
}

TEST(kernels_agree_on_many_responses) {
  const auto values = noise(2525, 0);
  const Responses responses({values, 25, 101});
  for (const ErrorModel& errors : {ErrorModel{}, ErrorModel::estimated(1, 0)}) {
    const auto counts = [&](const Kernels& kernels, Runner& runner) {
      const ResponseModel model(Regression(25, 4).design(),
                                {.columns = {1}, .alternative = Alternative::greater}, errors,
                                {.stop_after = 9}, kernels);
      const ObservedResponses data(model, responses, runner);
      Tally found = data.tally({.draws = {5, 96}}, runner);
      const auto last = stopped_tally(model, responses, {.draws = {5, 96}}, runner).first.earliest;
      found.extreme.insert(found.extreme.end(), last.begin(), last.end());
      return std::vector<double>(found.extreme.begin(), found.extreme.end());
    };
    CHECK(all_agree(counts, 0));
  }
}

TEST(kernels_agree_on_maps) {
  const auto values = noise(2525, 0);
  const Responses responses({values, 25, 101});
  const Graph line({{101}});
  for (const Hypothesis& hypothesis : {Hypothesis{{1}}, Hypothesis{{1, 2}}}) {
    const auto largest = [&](const Kernels& kernels, Runner& /*runner*/) {
      const ResponseModel model(Regression(25, 4).design(), hypothesis, Covariance{}, {}, kernels);
      const auto scorer = tfce(line, {}, kernels);
      std::vector<double> found;
      DrawnMaps(model, responses, 1, {1}).each(some_draws.draws, {1}, [&] {
        return [&](std::uint64_t, double* map) { found.push_back(scorer->score(map, 1, nullptr)); };
      });
      return found;
    };
    CHECK(all_agree(largest, 1e-10));
  }
}

TEST(kernels_agree_on_a_shared_shuffle) {
  const Regression data(120, 14);
  const WholeModel model(data.design(), {}, data.response, carry_on);
  for (const std::size_t count : {14, 28}) {
    std::vector<Restriction> tests;
    for (std::size_t k = 0; k < count; ++k) {
      Hypothesis contrast{.contrasts = {std::vector<double>(14)}};
      for (std::size_t j = k / 14 * 5 + 1; j-- > 0;) contrast.contrasts[0][(k + j) % 14] = 1;
      tests.push_back(model.restriction(contrast).value_or(Restriction{}));
    }
    const auto statistics = [&](const Kernels& kernels, Runner& /*runner*/) {
      const Shuffler shuffler(120, Shuffle::both, {}, 99, {}, kernels);
      const SharedShuffle shared(model, tests, true, shuffler);
      Sources sources(shuffler, 1);
      sources.move_to(5);
      SharedShuffle::Batch batch(shared, sources);
      Tile found = Tile::Zero(lanes, 2 * std::ssize(tests));
      for (Index k = 0; k < std::ssize(tests); ++k) {
        found.col(2 * k) = batch.statistics(k, carry_on);
        if (shared.has_bounds()) found.col(2 * k + 1) = batch.bounds(k, carry_on).first;
      }
      return to_vector(found);
    };
    CHECK(all_agree(statistics, 1e-11));
  }
}

TEST(kernels_agree_on_principal_components) {
  const auto values = noise(120, 0);
  for (const Index components : {0, 2}) {
    for (const std::size_t rows : {6, 20}) {
      const auto draws = [&](const Kernels& kernels, Runner& runner) {
        const Matrix data = view(MatrixView{values, rows, 120 / rows});
        return Components(data, components, 99, kernels)
            .tally(some_draws, runner)
            .null_distribution;
      };
      CHECK(all_agree(draws, 1e-10));
    }
  }
}
