// The map of statistics of the data, and those of their draws.
#pragma once

#include <functional>

#include "inference/responses.hpp"

namespace permlm::detail {

/// A map has an entry for each response, and is padded to a multiple of `lanes`.
class DrawnMaps {
 public:
  /// Borrows the model and the responses.
  DrawnMaps(const ResponseModel& model, const Responses& responses, std::uint64_t seed,
            const Workers& workers);

  [[nodiscard]] const ResponseModel::Observation& observation() const { return observation_; }

  /// NaN where a response cannot be tested. A draw has 0 there.
  [[nodiscard]] Vector observed() const;

  /// Takes a draw's number and its map, which it may overwrite.
  using Visitor = std::function<void(std::uint64_t, double*)>;

  /// `start` gives each thread a visitor of its own.
  void each(Range draws, const Workers& workers, const std::function<Visitor()>& start) const;

 private:
  void by_products(Range draws, const Workers& workers,
                   const std::function<Visitor()>& start) const;
  void by_trials(Range draws, const Workers& workers, const std::function<Visitor()>& start) const;

  const ResponseModel& model_;
  const Responses& responses_;
  std::uint64_t seed_;
  Index size_;
  Tile residuals_;  ///< If the model is linear: a tile for each group of responses.
  ResponseModel::Observation observation_;
};

}  // namespace permlm::detail
