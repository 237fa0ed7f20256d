// Permutation tests for principal components.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "permlm/design.hpp"
#include "permlm/run.hpp"

namespace permlm {

struct PcaOptions {
  /// Shuffle one column at a time, and test the share of its variance that the leading components
  /// account for. Otherwise every column is shuffled, and each eigenvalue tested.
  bool sequential = false;
  bool covariance = false;     ///< In place of the correlation matrix.
  std::size_t components = 0;  ///< If sequential; 0 for those that are retained, and at least one.
  double alpha = 0.05;         ///< Components are retained up to the first with a larger p-value.
  std::uint64_t n_resamples = 9999;
  std::string instruction_set = {};
};

struct PcaResult {
  std::vector<double> eigenvalues = {};
  std::size_t components = 0;
  std::vector<double> statistics = {};  ///< The eigenvalues or, if sequential, the shares.
  std::vector<double> pvalues = {};
  std::vector<double> pvalues_fdr = {};        ///< If sequential.
  std::vector<double> null_distribution = {};  ///< Draw after draw.
  Draws draws = {};

  /// Component after component: each variable's covariance with it, in the matrix that is analysed.
  std::vector<double> loadings = {};

  /// If not sequential: of the total variance of the first component, the first two, and so on.
  std::vector<double> pvalues_total = {};

  /// If sequential, column after column: of the leading eigenvalues, when it alone is shuffled.
  std::vector<double> pvalues_by_column = {};
};

/// The data are the regressors of a `Design`, which may name them.
class PcaTest {
 public:
  explicit PcaTest(PcaOptions options = {}) : options_(std::move(options)) {}

  [[nodiscard]] PcaResult run(const Design& data, const RunOptions& options = {}) const;
  [[nodiscard]] Tally tally(const Design& data, const Shard& shard,
                            const RunOptions& options) const;

  /// As those of a `PermutationTest`. Each column has draws of its own.
  [[nodiscard]] std::vector<std::int64_t> arrangements(std::size_t rows, std::size_t column,
                                                       std::uint64_t seed) const;

 private:
  PcaOptions options_;
};

}  // namespace permlm
