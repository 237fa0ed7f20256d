// A type II table, a confidence interval, a plug-in test and a test of many responses.
//
//   analyses [SEED] < table.txt
//
// Each line holds a row in time order: a dose, whether it was treated (0 or 1), and the responses.
// The model is response ~ dose * treated, with AR(1) errors.
#include <cstdint>
#include <cstdio>
#include <exception>
#include <iostream>
#include <iterator>
#include <permlm/permlm.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

using Column = std::vector<double>;

std::vector<Column> read_columns() {
  std::vector<Column> columns;
  for (std::string line; std::getline(std::cin >> std::ws, line);) {
    std::istringstream words(line);
    const Column row{std::istream_iterator<double>(words), {}};
    if (columns.empty()) columns.resize(row.size());
    if (!words.eof() || row.size() != columns.size())
      throw std::invalid_argument("bad line: " + line);
    for (std::size_t j = 0; j < row.size(); ++j) columns[j].push_back(row[j]);
  }
  if (columns.size() < 3) throw std::invalid_argument("give a dose, a treatment and a response");
  return columns;
}

void show(const permlm::Warnings& warnings) {
  for (const auto& warning : warnings) std::fprintf(stderr, "%s\n", warning.message().c_str());
}

void analyse(const permlm::RunOptions& run) {
  const std::vector<Column> columns = read_columns();
  const Column& y = columns[2];
  const std::size_t rows = y.size();
  Column regressors(rows, 1);
  Column responses;
  for (std::size_t j = 0; j < columns.size(); ++j) {
    Column& matrix = j < 2 ? regressors : responses;
    matrix.insert(matrix.end(), columns[j].begin(), columns[j].end());
  }
  for (std::size_t i = 0; i < rows; ++i) regressors.push_back(columns[0][i] * columns[1][i]);
  const std::vector<permlm::Term> terms{{"dose", {1}, {"dose"}},
                                        {"treated", {2}, {"treated"}},
                                        {"dose:treated", {3}, {"dose", "treated"}}};
  const permlm::Design design{.regressors = {regressors, rows, 4}, .terms = terms};
  const permlm::CovarianceModel ar1{.family = {"arma", {1, 0}}};
  const permlm::Hypothesis interaction{.columns = {3}};

  const auto table = permlm::Anova(design, permlm::AnovaType::two, ar1).run(y, run);
  show(table.warnings);
  for (const permlm::AnovaRow& row : table.rows) {
    std::printf("%s %.12g %.12g %.12g\n", terms[row.term].name.c_str(), row.parametric.statistic,
                row.parametric.pvalue(), row.permutation.pvalue);
  }

  const auto interval = permlm::InvertedTest(design, interaction, ar1).run(y, run);
  show(interval.warnings);
  std::printf("interval %.12g %.12g %.12g\n", interval.estimate, interval.low, interval.high);

  // A fit's covariance is taken as known, and remembers the rows that its estimator dropped.
  const permlm::CovarianceModel iterated{ar1.family, permlm::Estimator::cochrane_orcutt};
  const permlm::Fit fit = permlm::fit(y, design, iterated);
  show(fit.warnings);
  const auto plug_in = permlm::PermutationTest(design, interaction, fit.covariance).run(y, run);
  std::printf("plug-in %.12g %.12g %.12g\n", fit.process.ar[0], plug_in.statistic, plug_in.pvalue);

  const permlm::MatrixView all{responses, rows, columns.size() - 2};
  const auto many = permlm::MassTest(design, interaction, ar1).run(all, run);
  show(many.warnings);
  for (std::size_t j = 0; j < all.columns; ++j) {
    std::printf("response %.12g %.12g %.12g\n", many.pvalues[j], many.pvalues_fwer[j],
                many.pvalues_fdr[j]);
  }
}

}  // namespace

int main(int count, char** arguments) {
  try {
    analyse({.seed = count > 1 ? std::stoull(arguments[1]) : 0});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "analyses: %s\n", error.what());
    return 2;
  }
}
