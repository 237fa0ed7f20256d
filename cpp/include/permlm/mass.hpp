// One design against many responses, with control of the family-wise error.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "permlm/permutation.hpp"

namespace permlm {

/// A borrowed matrix of doubles or floats, with a column for each response. It is read where it
/// lies, a few columns at a time, so it may be a mapped file.
struct Responses {
  Responses() = default;
  Responses(MatrixView matrix);

  const void* data = nullptr;
  bool single_precision = false;
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::ptrdiff_t row_stride = 0;  ///< In bytes.
  std::ptrdiff_t column_stride = 0;
  std::span<const std::int64_t> order = {};  ///< For each row of the design, its row here.
};

/// Matrices with a row for each response.
struct ResponseFits {
  std::vector<double> estimates = {};   ///< Of each tested column or contrast.
  std::vector<double> parameters = {};  ///< Of its errors, if those are estimated.
};

/// A response that is all missing, constant or fitted perfectly has NaN throughout.
struct MassResult {
  std::vector<double> statistics = {};
  std::vector<double> pvalues = {};
  std::vector<double> pvalues_fwer = {};  ///< Westfall and Young's step-down adjustment.
  std::vector<double> pvalues_fdr = {};
  std::vector<double> null_distribution = {};  ///< Each draw's most extreme statistic.
  std::string statistic_name = {};
  std::size_t tested_df = 0;
  std::size_t residual_df = 0;
  Draws draws = {};
  Warnings warnings = {};
  ResponseFits fits = {};
  Method method = Method::freedman_lane;  ///< As a `TestResult` has it.

  /// By `stop_after`, each response's draws could end by themselves. The family-wise p-values are
  /// then Holm's, and there is no null distribution.
  bool holm = false;
};

namespace detail {
class ResponseModel;
}

/// The `PermutationTest` of every response on the same draws. A `CovarianceModel` is estimated for
/// each response, and anew in each draw unless the options say otherwise.
class MassTest {
 public:
  MassTest(const Design& design, const Hypothesis& hypothesis, const Errors& errors = Covariance{},
           const TestOptions& options = {}, const Progress& progress = {});

  [[nodiscard]] MassResult run(const Responses& responses, const RunOptions& options = {}) const;
  [[nodiscard]] Tally tally(const Responses& responses, const Shard& shard,
                            const RunOptions& options) const;

 private:
  std::shared_ptr<const detail::ResponseModel> model_;
};

/// Benjamini and Hochberg's adjustment. A NaN stays one, and does not count.
std::vector<double> false_discovery_rate(std::span<const double> pvalues);

/// Holm's family-wise adjustment, which needs no joint draws. A NaN is treated likewise.
std::vector<double> holm_bound(std::span<const double> pvalues);

}  // namespace permlm
