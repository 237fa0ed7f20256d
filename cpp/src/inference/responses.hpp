// One test prepared for many responses, and those responses as its scheme takes them.
#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <span>

#include "inference/plan.hpp"
#include "owned_design.hpp"
#include "permlm/fit.hpp"
#include "permlm/mass.hpp"

namespace permlm::detail {

/// A column that is all missing becomes zeros, which no test takes. Returns how many there are.
Index read_columns(const Responses& responses, std::span<const Index> columns, MatrixInOut values);

/// At most so many of them, evenly spaced.
Indices spread_over(const Indices& columns, std::size_t most);

class ResponseModel {
 public:
  ResponseModel(const Design& design, const Hypothesis& hypothesis, const Errors& errors,
                const TestOptions& options, const Kernels& kernels,
                const Checkpoint& checkpoint = carry_on);

  [[nodiscard]] const Plan& plan() const { return plan_; }

  /// As the options have it, but 0 for an enumeration, which is always complete.
  [[nodiscard]] std::uint64_t stop_after() const {
    return plan_.shuffler().exact() ? 0 : options_.stop_after;
  }

  /// If a draw is one matrix product for all responses, as in Freedman-Lane's plain test with known
  /// errors. Null otherwise.
  [[nodiscard]] const Projection* linear() const { return linear_; }

  /// Calls `visit(k, trial, checkpoint)` for each k whose response `columns[k]` can be tested.
  /// `flips` is set if any of them has signs flipped that the `plan` has not.
  using TrialVisitor = std::function<void(Index, const Trial&, const Checkpoint&)>;
  void each_trial(const Responses& responses, std::span<const Index> columns, std::uint64_t seed,
                  const Workers& workers, const TrialVisitor& visit,
                  std::atomic<bool>* flips = nullptr) const;

  /// Eight responses under known errors, one to a lane. One that cannot be tested has residuals of
  /// zero, and NaN for the rest.
  struct Group {
    Tile residuals;  ///< On the nuisance, as the scheme shuffles them, and at unit length.
    Lanes lengths;   ///< Of those before that, for a response of unit length.
    Lanes statistics;
    Tile estimates;
  };

  /// Calls `visit(k, group)` for the responses `columns[k]` and the next seven.
  using GroupVisitor = std::function<void(Index, const Group&)>;
  void each_group(const Responses& responses, std::span<const Index> columns,
                  const Workers& workers, const GroupVisitor& visit) const;

  /// With an entry for each response, and NaN for one that cannot be tested.
  struct Observation {
    std::vector<double> statistics;

    /// As a `Trial` has it; but if the model is linear, on the scale of partial correlations.
    std::vector<double> critical;
    Matrix estimates;  ///< If the model is linear.
    bool flips = false;
  };

  /// Checks the responses. If the model is linear, `also` sees each group; if not, `tried` sees
  /// each trial.
  [[nodiscard]] Observation observe(const Responses& responses, std::uint64_t seed,
                                    const Workers& workers, const GroupVisitor& also,
                                    const TrialVisitor& tried = {}) const;

  /// The fits, and the test's outline with a warning of responses that have values but no test.
  [[nodiscard]] std::pair<ResponseFits, TestResult> describe(const Responses& responses,
                                                             const Observation& observation,
                                                             const Workers& workers) const;

 private:
  [[nodiscard]] Fit fit_one(const Vector& response, const Checkpoint& checkpoint) const;

  /// The test that takes this response's estimate as known, on the draws of `plan_`.
  [[nodiscard]] std::unique_ptr<const Plan> plug_in(const Vector& response,
                                                    const Checkpoint& checkpoint) const;
  void prepare(const Responses& responses, std::span<const Index> columns, Group& group) const;
  void fit_each(const Responses& responses, std::span<const Index> columns, const Workers& workers,
                ResponseFits& fits) const;

  OwnedDesign design_;  ///< With every column, which the many-response kernels need.
  Hypothesis hypothesis_;
  Errors errors_;
  TestOptions options_;
  bool plugs_in_;  ///< Each response has a plan of its own, and `plan_` only stands for them.
  Plan plan_;
  const Projection* linear_;
  Matrix to_estimates_;  ///< From the products with the tested part of the basis.
};

}  // namespace permlm::detail
