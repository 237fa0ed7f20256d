// One plan against many responses on the same draws, with step-down counts for family-wise control.
#pragma once

#include "inference/correlations.hpp"

namespace permlm::detail {

/// Responses with their observed statistics. It borrows them and the model.
struct ObservedResponses {
  ObservedResponses(const ResponseModel& prepared, const Responses& given, Runner& runner)
      : ObservedResponses(prepared, given, runner.seed(), runner.preparing(), {}) {}

  /// `tried` sees each response's trial, unless the model is linear.
  ObservedResponses(const ResponseModel& prepared, const Responses& given, std::uint64_t seed,
                    const Workers& workers, const ResponseModel::TrialVisitor& tried);

  /// The counts are first each response's draws that are as extreme as observed, and then those in
  /// which it or a weaker response is. They go by response, since another CPU may order two that
  /// tie the other way. Memory is bounded whatever the number of draws, unless they are kept.
  [[nodiscard]] Tally tally(const Shard& shard, Runner& runner) const;

  /// For a linear model: calls `visit(first, block, columns)` for one stretch of the `order` after
  /// another. It starts at `first`, and has those columns of the block.
  using BlockVisitor = std::function<void(Index, const ResidualBlock&, std::span<const Index>)>;
  void each_block(const Workers& workers, const BlockVisitor& visit) const;

  const ResponseModel& model;
  const Responses& responses;
  ResidualBlock residuals;  ///< If the model is linear and they are few, to save a second reading.
  ResponseModel::Observation observation;
  Indices order;  ///< Of those that can be tested, from the least extreme to the most.
  std::vector<double> critical;  ///< In that order.
};

}  // namespace permlm::detail
