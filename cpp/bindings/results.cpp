#include "results.hpp"

#include <array>

namespace permlm::bindings {
namespace {

/// A matrix whose rows have so many entries, or None.
py::object rows_or_none(std::vector<double> values, std::size_t size) {
  if (values.empty()) return py::none();
  return to_array(std::move(values)).attr("reshape")(-1, size);
}

void add_fits(py::dict& fields, ResponseFits fits) {
  fields["estimate"] = to_array(std::move(fits.estimates));
  fields["parameters"] = to_array(std::move(fits.parameters));
}

}  // namespace

py::dict to_dict(const Draws& draws) {
  constexpr std::array groupings{"", "panels", "periods", "panels and periods"};
  py::dict fields;
  fields["n_resamples"] = draws.count;
  fields["exact"] = draws.exact;
  fields["shuffle"] = name_of(draws.shuffle);
  fields["grouping"] = groupings.at(static_cast<int>(draws.grouping));
  return fields;
}

py::dict to_dict(TestResult result) {
  py::dict fields =
      to_dict(Draws{result.n_resamples, result.exact, result.shuffle, result.grouping});
  fields["method"] = permlm::name_of(result.method);
  fields["statistic"] = result.statistic;
  fields["statistic_name"] = result.statistic_name;
  fields["pvalue"] = result.pvalue;
  fields["df"] = std::pair(result.tested_df, result.residual_df);
  fields["null_distribution"] = array_or_none(std::move(result.null_distribution));
  fields["stopped"] = result.stopped;
  fields["warnings"] = to_messages(result.warnings);
  return fields;
}

namespace {

/// The table has its warnings.
py::dict row_of(TestResult test) {
  test.warnings.clear();
  py::dict fields = to_dict(std::move(test));
  fields.attr("pop")("warnings");
  return fields;
}

}  // namespace

py::dict to_dict(MultipleResult result) {
  py::list tests;
  for (TestResult& test : result.tests) tests.append(row_of(std::move(test)));
  py::dict fields;
  fields["tests"] = tests;
  fields["pvalue_fwer"] = array_or_none(std::move(result.pvalues_fwer));
  fields["holm"] = result.holm;
  fields["warnings"] = to_messages(result.warnings);
  return fields;
}

py::dict to_dict(AnovaTable table) {
  py::dict rows;
  for (AnovaRow& row : table.rows) {
    const py::dict own = row_of(std::move(row.permutation));
    own["sum_sq"] = row.parametric.sum_sq;
    own["error_sum_sq"] = row.parametric.residual_sum_sq;
    own["f_statistic"] = row.parametric.statistic;
    own["pvalue_parametric"] = row.parametric.pvalue();
    own["generalised_eta_squared"] = row.generalised_eta_squared;
    if (row.parametric.sphericity) {
      own["gg_epsilon"] = row.parametric.sphericity;
      own["pvalue_gg"] = row.parametric.corrected_pvalue();
    }
    rows[py::int_(row.term)] = own;
  }
  py::dict fields;
  fields["rows"] = rows;
  fields["warnings"] = to_messages(table.warnings);
  return fields;
}

py::dict to_dict(const Interval& interval) {
  py::dict fields = to_dict(interval.draws);
  fields["method"] = permlm::name_of(interval.method);
  fields["estimate"] = interval.estimate;
  fields["low"] = interval.low;
  fields["high"] = interval.high;
  fields["warnings"] = to_messages(interval.warnings);
  return fields;
}

py::dict to_dict(MassResult result) {
  py::dict fields = to_dict(result.draws);
  add_fits(fields, std::move(result.fits));
  fields["method"] = permlm::name_of(result.method);
  fields["statistic"] = to_array(std::move(result.statistics));
  fields["statistic_name"] = result.statistic_name;
  fields["df"] = std::pair(result.tested_df, result.residual_df);
  fields["pvalue"] = to_array(std::move(result.pvalues));
  fields["pvalue_fwer"] = to_array(std::move(result.pvalues_fwer));
  fields["pvalue_fdr"] = to_array(std::move(result.pvalues_fdr));
  fields["holm"] = result.holm;
  fields["null_distribution"] = array_or_none(std::move(result.null_distribution));
  fields["warnings"] = to_messages(result.warnings);
  return fields;
}

py::dict to_dict(MapResult result) {
  result.test.null_distribution = std::move(result.null_distribution);
  py::dict fields = to_dict(std::move(result.test));
  for (const char* name : {"pvalue", "stopped"}) fields.attr("pop")(name);
  add_fits(fields, std::move(result.fits));
  fields["statistic"] = to_array(std::move(result.statistics));
  fields["score"] = to_array(std::move(result.scores));
  fields["pvalue_fwer"] = to_array(std::move(result.pvalues_fwer));
  fields["labels"] = to_array(std::move(result.labels));
  fields["threshold"] = result.threshold;
  return fields;
}

py::dict to_dict(ChangeResult result) {
  py::dict fields = to_dict(std::move(result.test));
  fields["row"] = result.row;
  fields["plausible_rows"] = result.plausible_rows;
  return fields;
}

py::dict to_dict(CorrelationResult result) {
  py::dict fields = to_dict(std::move(result.test));
  fields["strongest"] = result.strongest;
  fields["correlations"] = to_array(std::move(result.correlations));
  return fields;
}

py::dict to_dict(PcaResult result) {
  const std::size_t variables = result.loadings.size() / result.eigenvalues.size();
  py::dict fields = to_dict(result.draws);
  fields.attr("pop")("grouping");
  fields["eigenvalues"] = to_array(result.eigenvalues);
  fields["n_components"] = result.components;
  fields["loadings"] = rows_or_none(std::move(result.loadings), variables).attr("T");
  fields["statistic"] = to_array(result.statistics);
  fields["pvalues"] = to_array(result.pvalues);
  fields["pvalues_fdr"] = array_or_none(result.pvalues_fdr);
  fields["pvalues_total"] = array_or_none(result.pvalues_total);
  fields["pvalues_by_column"] = rows_or_none(result.pvalues_by_column, result.components);
  fields["null_distribution"] =
      rows_or_none(std::move(result.null_distribution), result.statistics.size());
  return fields;
}

}  // namespace permlm::bindings
