// A permutation test from the caller's design to a scheme, and from a response to its result.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "draws/runner.hpp"
#include "permlm/permutation.hpp"
#include "projection/contrast.hpp"
#include "regression/transform.hpp"
#include "statistics/statistic.hpp"

namespace permlm::detail {

/// What a test with these errors and options can absorb.
Absorbable absorbable(const Errors& errors, const TestOptions& options);

/// Of the columns: the factorisation and its basis, which the usual scheme copies again.
double copies_in_test(const Design& design, const TestOptions& options);

class Plan {
 public:
  /// It borrows a statistic that it is given, and otherwise takes the one that serves.
  Plan(const Design& design, const Hypothesis& hypothesis, const Errors& errors,
       const TestOptions& options, const Kernels& kernels, const Checkpoint& checkpoint = carry_on,
       const Statistic* statistic = nullptr);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;

  [[nodiscard]] const Statistic& statistic() const { return statistic_; }
  [[nodiscard]] const Scheme& scheme() const { return *scheme_; }
  [[nodiscard]] const Shuffler& shuffler() const { return scheme_->shuffler(); }
  [[nodiscard]] Index rows() const { return null_effect_.size(); }
  [[nodiscard]] const Warnings& warnings() const { return warnings_; }

  /// Responses less their null effect, whitened.
  [[nodiscard]] Matrix whitened(const MatrixIn& responses) const;

  /// The response as the scheme takes it; nothing if it is constant or fitted perfectly.
  [[nodiscard]] std::optional<Vector> prepare(const VectorIn& response) const;

  /// The same, or else an error that says why not.
  [[nodiscard]] Vector checked(std::span<const double> response) const;

  /// On this process's threads.
  [[nodiscard]] Tally tally(std::span<const double> response, const Shard& shard,
                            Runner& runner) const;

  /// All that a result says but for what the draws found.
  [[nodiscard]] TestResult outline() const;

  /// With warnings of what these responses show, and the draws do not allow for.
  [[nodiscard]] TestResult outline(const MatrixIn& responses) const;

  /// `stage` tells an executor which of several plans this is.
  [[nodiscard]] TestResult run(std::span<const double> response, Runner& runner,
                               std::size_t stage = 0) const;

 private:
  Plan(const ColumnForm& form, const Design& design, const Hypothesis& hypothesis,
       const Errors& errors, TestOptions options, const Kernels& kernels,
       const Checkpoint& checkpoint, const Statistic* statistic);

  Timeline timeline_;
  Transform transform_;
  Vector null_effect_;
  const Statistic& statistic_;
  std::string statistic_name_;
  Method method_;
  std::uint64_t stop_after_;
  std::unique_ptr<Scheme> scheme_;
  Warnings warnings_;
};

}  // namespace permlm::detail
