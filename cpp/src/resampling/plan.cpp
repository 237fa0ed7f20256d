#include "resampling/plan.hpp"

#include "checks.hpp"
#include "kernels/dispatch.hpp"
#include "whitening/process.hpp"

namespace permlm::detail {
namespace {

/// Estimated errors are left in the data, for each draw to estimate.
Whitener checked_whitener(const Design& design, const Hypothesis& hypothesis,
                          const ErrorModel& errors) {
  check_design(design);
  check_hypothesis(hypothesis, design.regressors.columns);
  check_errors(errors);
  return {errors.estimator == Estimator::fixed ? errors.process : Arma{}, design.steps,
          static_cast<Index>(design.regressors.rows)};
}

}  // namespace

Plan::Plan(const Design& design, const Hypothesis& hypothesis, const ErrorModel& errors,
           const TestOptions& options, const Kernels& kernels, const Checkpoint& checkpoint)
    : whitener_(checked_whitener(design, hypothesis, errors)),
      null_effect_(Vector::Zero(static_cast<Index>(design.regressors.rows))) {
  const auto regressors = view(design.regressors);
  for (std::size_t j = 0; j < hypothesis.values.size(); ++j) {
    null_effect_ +=
        hypothesis.values[j] * regressors.col(static_cast<Index>(hypothesis.columns[j]));
  }

  const Matrix whitened = whitener_.whiten(regressors);
  const MatrixIn columns = whitened;
  const Problem problem{columns, hypothesis, options, kernels, checkpoint};
  if (errors.estimator != Estimator::fixed) {
    scheme_ = refitted_scheme(problem, errors, design.steps);
  } else if (options.method == Method::draper_stoneman || options.method == Method::dekker) {
    scheme_ = regressor_scheme(problem);
  } else {
    scheme_ = response_scheme(problem);
  }
}

std::optional<Vector> Plan::prepare(const VectorIn& response) const {
  if (response.minCoeff() == response.maxCoeff()) return std::nullopt;
  Vector whitened = whitener_.whiten(response - null_effect_);
  if (scheme_->partition().factors().spans(whitened)) return std::nullopt;
  shrink(whitened, length(whitened));
  return whitened;
}

Trial Plan::trial(std::span<const double> response, std::uint64_t seed,
                  const Checkpoint& checkpoint) const {
  check_response(response, null_effect_.size());
  const auto prepared = prepare(view(response));
  if (!prepared) throw std::invalid_argument(no_variation);
  require(prepared->allFinite(), "the response less the null values overflows; rescale the data");
  return scheme_->trial(*prepared, seed, checkpoint);
}

}  // namespace permlm::detail

namespace permlm {

PermutationTest::PermutationTest(const Design& design, const Hypothesis& hypothesis,
                                 const ErrorModel& errors, const TestOptions& options)
    : plan_(std::make_shared<detail::Plan>(design, hypothesis, errors, options,
                                           detail::select_kernels())) {}

TestResult PermutationTest::run(std::span<const double> response, const RunOptions& options) const {
  using namespace detail;
  require(plan_ != nullptr, "this test has been moved from");
  const Shuffler& shuffler = plan_->shuffler();
  Watch watch(options.progress, shuffler.draws());
  const Trial trial = plan_->trial(response, options.seed, watch.checkpoint());

  TestResult result{.statistic = trial.observed,
                    .n_resamples = shuffler.draws(),
                    .exact = shuffler.exact(),
                    .shuffle = shuffler.shuffle(),
                    .null_distribution =
                        std::vector<double>(options.keep_null_distribution ? shuffler.draws() : 0)};
  const Workers workers{.count = options.workers,
                        .report = [&](std::uint64_t done) { watch.report(done); }};
  result.pvalue = shuffler.pvalue(
      tally(trial, shuffler, {0, shuffler.draws()}, workers, result.null_distribution));
  return result;
}

}  // namespace permlm
