// A permutation test from the caller's design to a scheme, and from a response to a trial.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "permlm/permutation.hpp"
#include "resampling/scheme.hpp"
#include "whitening/whitener.hpp"

namespace permlm::detail {

class Plan {
 public:
  Plan(const Design& design, const Hypothesis& hypothesis, const ErrorModel& errors,
       const TestOptions& options, const Kernels& kernels, const Checkpoint& checkpoint = carry_on);

  [[nodiscard]] const Scheme& scheme() const { return *scheme_; }
  [[nodiscard]] const Shuffler& shuffler() const { return scheme_->shuffler(); }

  /// The response as the scheme takes it; nothing if it is constant or fitted perfectly.
  [[nodiscard]] std::optional<Vector> prepare(const VectorIn& response) const;

  /// Checks the response. The trial borrows from the plan.
  [[nodiscard]] Trial trial(std::span<const double> response, std::uint64_t seed,
                            const Checkpoint& checkpoint) const;

 private:
  Whitener whitener_;
  Vector null_effect_;  ///< The tested columns at their null values.
  std::unique_ptr<Scheme> scheme_;
};

}  // namespace permlm::detail
