// One test prepared for many responses, and those responses as its scheme takes them.
#pragma once

#include <functional>
#include <optional>
#include <span>

#include "owned_design.hpp"
#include "permlm/mass.hpp"
#include "schemes/plan.hpp"
#include "schemes/response_scheme.hpp"

namespace permlm::detail {

class ResponseModel {
 public:
  ResponseModel(const Design& design, const Hypothesis& hypothesis, const Errors& errors,
                const TestOptions& options, const Checkpoint& checkpoint);

  [[nodiscard]] const Plan& plan() const { return plan_; }

  /// If a draw is one matrix product for all responses: Freedman-Lane's plain test with known
  /// errors. Null otherwise.
  [[nodiscard]] const ResponseScheme* linear() const { return linear_; }

  void check(const Responses& responses) const;

  /// Calls `visit(k, trial, checkpoint)` for each k whose response `columns[k]` can be tested.
  using TrialVisitor = std::function<void(Index, const Trial&, const Checkpoint&)>;
  void each_trial(const Responses& responses, std::span<const Index> columns, std::uint64_t seed,
                  const Workers& workers, const TrialVisitor& visit) const;

  /// Eight responses under known errors, one to a lane. One that cannot be tested has residuals of
  /// zero, and NaN for the rest.
  struct Group {
    Tile residuals;  ///< On the nuisance, scaled to unit length.
    Lanes lengths;   ///< Of those before that, for a response of unit length.
    Lanes statistics;
    Tile estimates;  ///< Less the null values.
  };

  /// Calls `visit(k, group)` for the responses `columns[k]` and the next seven.
  void each_group(const Responses& responses, std::span<const Index> columns,
                  const Workers& workers,
                  const std::function<void(Index, const Group&)>& visit) const;

  /// Of the responses whose `statistics` are numbers. The test's outline gains a warning if others
  /// have values.
  [[nodiscard]] std::pair<ResponseFits, TestResult> describe(const Responses& responses,
                                                             std::span<const double> statistics,
                                                             const Workers& workers) const;

 private:
  void prepare(const Responses& responses, std::span<const Index> columns, Group& group) const;
  void fit_each(const Responses& responses, std::span<const Index> columns, const Workers& workers,
                ResponseFits& fits) const;

  OwnedDesign design_;  ///< With every column, which the many-response kernels need.
  Hypothesis hypothesis_;
  Errors errors_;
  Plan plan_;
  const ResponseScheme* linear_;
  Matrix to_estimates_;  ///< From the products with the tested part of the basis.
  bool takes_estimate_;
};

/// 0, 1, 2 and so on.
Indices counting(Index count);

}  // namespace permlm::detail
