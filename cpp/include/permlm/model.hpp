// A model with its data and its fit. It makes every decision, so all interfaces agree.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "permlm/anova.hpp"
#include "permlm/fit.hpp"
#include "permlm/interval.hpp"
#include "permlm/maps.hpp"
#include "permlm/multiple.hpp"
#include "permlm/prediction.hpp"
#include "permlm/search.hpp"

namespace permlm {

/// `where_needed` gives panels one unless the design has a level for each.
enum class RandomIntercept { no, yes, where_needed };

/// The errors as a user asks for them. The variances of a design's groups are always estimated.
struct ErrorRequest {
  /// The name of a `Family`; "auto" if the process is not known; or empty for none.
  std::string process = {};
  std::vector<std::size_t> orders = {};  ///< The family's. "auto" takes the AR order, or nothing.

  /// The parameters of the process. By default they are estimated.
  std::optional<std::vector<double>> known = {};
  bool known_from_fit = false;  ///< They are a fit's estimate, which is warned of.
  Estimator estimator = Estimator::reml;
  RandomIntercept random_intercept = RandomIntercept::no;

  /// Of a season, in place of the design's. "auto" fits it, and tests look for what is left of it.
  std::size_t period = 0;

  /// Keep the least-squares estimates. The errors then shape only standard errors and tests.
  bool ols = false;
  double memory = 0;  ///< For "auto", as in a `CovarianceModel`.
};

/// An analysis by permutation with its data. It keeps its model alive.
template <class Result>
class Analysis {
 public:
  using Run = std::function<Result(const RunOptions&)>;
  using Count = std::function<Tally(const Shard&, const RunOptions&)>;

  Analysis(Run run, Count count) : run_(std::move(run)), count_(std::move(count)) {}

  [[nodiscard]] Result run(const RunOptions& options = {}) const { return run_(options); }

  /// For an `Executor`, whose processes each make the same analysis of a `restored` model.
  [[nodiscard]] Tally tally(const Shard& shard, const RunOptions& options) const {
    return count_(shard, options);
  }

 private:
  Run run_;
  Count count_;
};

/// It never changes, so threads may share it, and a copy is cheap. Its analyses are those of the
/// other headers, but they also warn of what the residuals show and the test does not allow for.
class Model {
 public:
  /// Copies the data, and fits. With times and no steps, the steps follow from the times.
  Model(std::span<const double> response, const Design& design, const ErrorRequest& errors = {},
        const Progress& progress = {});

  /// A model with no response yet. Given an `owner`, which must keep alive all that the design
  /// borrows, it does not copy the design.
  static Model unfitted(const Design& design, const ErrorRequest& errors = {},
                        std::shared_ptr<const void> owner = nullptr, const Progress& progress = {});

  /// The same design and request, fitted to this response.
  [[nodiscard]] Model fitted_to(std::span<const double> response,
                                const Progress& progress = {}) const;

  /// The same without a search, from the covariance that an earlier fit to this response found.
  [[nodiscard]] Model restored(std::span<const double> response, const Covariance& estimate,
                               const Progress& progress = {}) const;

  [[nodiscard]] const Design& design() const;

  /// What the request came to for this design.
  [[nodiscard]] const Errors& errors() const;
  [[nodiscard]] const Fit& fit() const;

  /// Those of the request, and then those of the fit.
  [[nodiscard]] Warnings warnings() const;

  /// Whether a test with these options estimates the errors anew in each draw.
  [[nodiscard]] bool refits(const TestOptions& options) const;

  /// What it takes for the errors: the request, or the fit's covariance.
  [[nodiscard]] Errors tested_errors(const TestOptions& options) const;

  [[nodiscard]] Analysis<TestResult> test(const Hypothesis& hypothesis,
                                          const TestOptions& options = {},
                                          const Progress& progress = {}) const;
  [[nodiscard]] Analysis<MultipleResult> tests(std::vector<Hypothesis> hypotheses,
                                               const TestOptions& options = {},
                                               std::span<const std::int64_t> families = {}) const;
  [[nodiscard]] Analysis<Interval> interval(const Hypothesis& hypothesis, double level = 0.95,
                                            const TestOptions& options = {},
                                            const Progress& progress = {}) const;

  /// `coded` may have the same rows in other columns, such as contrasts that sum to zero.
  [[nodiscard]] Analysis<AnovaTable> anova(AnovaType type = AnovaType::two,
                                           const TestOptions& options = {},
                                           const Design* coded = nullptr) const;

  /// These two rest on least squares, whatever the model's estimates are. `other` is copied, and
  /// has the design's rows.
  [[nodiscard]] Analysis<ChangeResult> changepoint_test(const ChangeSearch& search = {},
                                                        const TestOptions& options = {},
                                                        const Progress& progress = {}) const;
  [[nodiscard]] Analysis<CorrelationResult> correlation_test(std::span<const double> other,
                                                             const LagSearch& search = {},
                                                             const TestOptions& options = {},
                                                             const Progress& progress = {}) const;

  /// These two borrow the responses, and need no fit.
  [[nodiscard]] Analysis<MassResult> mass_test(const Responses& responses,
                                               const Hypothesis& hypothesis,
                                               const TestOptions& options = {},
                                               const Progress& progress = {}) const;
  [[nodiscard]] Analysis<MapResult> map_test(const Responses& responses,
                                             const Hypothesis& hypothesis,
                                             const Neighbourhood& neighbourhood,
                                             const MapOptions& map = {},
                                             const TestOptions& options = {},
                                             const Progress& progress = {}) const;

  /// These three take the fit's covariance as known.
  [[nodiscard]] FTest f_test(const Hypothesis& hypothesis, const Progress& progress = {}) const;
  [[nodiscard]] Prediction predict(const NewRows& rows, const Progress& progress = {}) const;
  [[nodiscard]] std::vector<double> coefficient_covariance(const Progress& progress = {}) const;

  /// Whether the rows have an order or panels, in which residuals could show anything.
  [[nodiscard]] bool checks_residuals() const;

  /// What the residuals show, and a test with these options does not allow for. Without options,
  /// all that they show.
  [[nodiscard]] Warnings residual_warnings(const TestOptions* options = nullptr,
                                           const Progress& progress = {}) const;

 private:
  struct Specification;
  struct Fitted;

  explicit Model(std::shared_ptr<const Specification> specification)
      : specification_(std::move(specification)) {}
  Model(std::shared_ptr<const Specification> specification, std::span<const double> response,
        Fit found);

  [[nodiscard]] const Fitted& fitted() const;

  /// Throws if it leaves nothing to test against.
  [[nodiscard]] std::span<const double> testable_response() const;

  std::shared_ptr<const Specification> specification_;
  std::shared_ptr<const Fitted> fitted_;
};

}  // namespace permlm
