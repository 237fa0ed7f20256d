// The analyses by permutation, but for those of serial correlation.
#include <chrono>
#include <cmath>

#include "running.hpp"

namespace permlm::bindings {
namespace {

py::dict test_dict(TestResult found) {
  const py::dict own("method"_a = found.method, "stopped"_a = found.stopped);
  return py::dict(**to_dict(std::move(found)), **own);
}

py::dict multiple_dict(MultipleResult found) {
  py::list tests;
  for (TestResult& test : found.tests) tests.append(test_dict(std::move(test)));
  return py::dict("tests"_a = tests, "pvalue_fwer"_a = array_or_none(std::move(found.pvalues_fwer)),
                  "holm"_a = found.holm);
}

/// A p-value for each response, with its own seed; or NaN if its draws were stopped.
py::array pvalues_of(const PermutationTest& test, const Doubles& responses,
                     const Array<std::uint64_t>& seeds, bool marks_stopped) {
  const MatrixView all = as_matrix(responses);
  if (std::cmp_not_equal(all.columns, seeds.size())) throw py::value_error("give a seed for each");
  std::vector<double> pvalues(all.columns);
  RunOptions options{.workers = 1, .progress = interruptible()};
  without_gil([&] {
    // A short test ends before it would ask whether to go on.
    using Clock = std::chrono::steady_clock;
    const auto due = Clock::now() + std::chrono::milliseconds(50);
    for (std::size_t j = 0; j < all.columns; ++j) {
      if (Clock::now() > due && !options.progress(0, 0)) throw Cancelled();
      options.seed = as_span(seeds)[j];
      const TestResult found = test.run(all.values.subspan(j * all.rows, all.rows), options);
      pvalues[j] = marks_stopped && found.stopped ? std::nan("") : found.pvalue;
    }
  });
  return to_array(std::move(pvalues));
}

/// A table, with the estimate that its F tests take as known.
struct FittedAnova {
  Anova table;
  Covariance estimate;

  [[nodiscard]] AnovaTable run(std::span<const double> response, const RunOptions& options) const {
    return table.run(response, options, &estimate);
  }
  [[nodiscard]] Tally tally(std::span<const double> response, const Shard& shard,
                            const RunOptions& options) const {
    return table.tally(response, shard, options);
  }
};

py::dict table_dict(AnovaTable table) {
  py::dict rows;
  for (AnovaRow& row : table.rows) {
    py::dict fields = test_dict(std::move(row.permutation));
    fields.attr("pop")("warnings");
    rows[py::int_(row.term)] = py::dict(**fields, "sum_sq"_a = row.parametric.sum_sq,
                                        "error_sum_sq"_a = row.parametric.residual_sum_sq,
                                        "f_statistic"_a = row.parametric.statistic,
                                        "pvalue_parametric"_a = row.parametric.pvalue());
  }
  return py::dict("rows"_a = rows, "warnings"_a = to_messages(table.warnings));
}

py::dict interval_dict(const Interval& found) {
  return py::dict(**to_dict(found.draws), "estimate"_a = found.estimate, "low"_a = found.low,
                  "high"_a = found.high, "method"_a = found.method,
                  "warnings"_a = to_messages(found.warnings));
}

/// A matrix whose rows have so many entries, or None.
py::object rows_or_none(std::vector<double> values, std::size_t size) {
  if (values.empty()) return py::none();
  return to_array(std::move(values)).attr("reshape")(-1, size);
}

py::dict pca_dict(PcaResult found) {
  const std::size_t variables = found.loadings.size() / found.eigenvalues.size();
  py::dict draws = to_dict(found.draws);
  draws.attr("pop")("_grouping");
  return py::dict(**draws, "eigenvalues"_a = to_array(found.eigenvalues),
                  "n_components"_a = found.components,
                  "loadings"_a = rows_or_none(std::move(found.loadings), variables).attr("T"),
                  "statistic"_a = to_array(found.statistics), "pvalues"_a = to_array(found.pvalues),
                  "pvalues_fdr"_a = array_or_none(found.pvalues_fdr),
                  "pvalues_total"_a = array_or_none(found.pvalues_total),
                  "pvalues_by_column"_a = rows_or_none(found.pvalues_by_column, found.components),
                  "null_distribution"_a =
                      rows_or_none(std::move(found.null_distribution), found.statistics.size()),
                  "warnings"_a = py::list());
}

}  // namespace

void register_resampling(py::module_& module) {
  py::class_<PermutationTest> test(module, "PermutationTest");
  test.def(py::init(&prepare<PermutationTest>), "design"_a, "hypothesis"_a, "errors"_a, "options"_a)
      .def_property_readonly("draws", [](const PermutationTest& t) { return to_dict(t.draws()); })
      .def(
          "arrangements",
          [](const PermutationTest& self, std::uint64_t begin, std::uint64_t end,
             std::uint64_t seed) {
            return to_array(self.arrangements({begin, end}, seed)).attr("reshape")(end - begin, -1);
          },
          "begin"_a, "end"_a, "seed"_a);
  test.def("pvalues", &pvalues_of, "responses"_a, "seeds"_a, "marks_stopped"_a);
  define_running<Doubles>(test, as_span<double>, test_dict);

  py::class_<MultipleTest> multiple(module, "MultipleTest");
  multiple.def(
      py::init([](const HeldDesign& design, std::vector<Hypothesis> hypotheses,
                  const AnyErrors& errors, const TestOptions& options, const Integers& families) {
        return MultipleTest(design, std::move(hypotheses), as_errors(errors), options,
                            as_span(families));
      }),
      "design"_a, "hypotheses"_a, "errors"_a, "options"_a, "families"_a);
  define_running<Doubles>(multiple, as_span<double>, multiple_dict);

  py::class_<InvertedTest> interval(module, "InvertedTest");
  interval.def(py::init(&prepare<InvertedTest, double>), "design"_a, "hypothesis"_a, "errors"_a,
               "options"_a, "level"_a);
  define_running<Doubles>(interval, as_span<double>, interval_dict);

  py::class_<FittedAnova> anova(module, "Anova");
  anova.def(py::init([](const HeldDesign& design, int type, const AnyErrors& errors,
                        const TestOptions& options, const Covariance& estimate) {
              return FittedAnova{{design, static_cast<AnovaType>(type), as_errors(errors), options},
                                 estimate};
            }),
            "design"_a, "type"_a, "errors"_a, "options"_a, "estimate"_a);
  define_running<Doubles>(anova, as_span<double>, table_dict);

  py::class_<PcaTest> pca(module, "PcaTest");
  pca.def(py::init([](bool sequential, bool covariance, std::size_t components, double alpha,
                      std::uint64_t n_resamples, const std::string& instruction_set) {
            return PcaTest(
                {sequential, covariance, components, alpha, n_resamples, instruction_set});
          }),
          "sequential"_a, "covariance"_a, "components"_a, "alpha"_a, "n_resamples"_a,
          "instruction_set"_a = "")
      .def(
          "arrangements",
          [](const PcaTest& self, std::size_t rows, std::size_t column, std::uint64_t seed) {
            return to_array(self.arrangements(rows, column, seed)).attr("reshape")(-1, rows);
          },
          "rows"_a, "column"_a, "seed"_a);
  define_running<HeldDesign>(pca, [](const HeldDesign& data) -> Design { return data; }, pca_dict);
}

}  // namespace permlm::bindings
