// Many responses' partial correlations with the tested columns, in draws that are linear in them.
#pragma once

#include <array>
#include <span>

#include "inference/responses.hpp"

namespace permlm::detail {

/// Responses as the kernel takes them: residuals of unit length, in each precision.
class ResidualBlock {
 public:
  ResidualBlock() = default;
  ResidualBlock(const ResponseModel& model, Index count);

  [[nodiscard]] bool empty() const { return precise_.size() == 0; }

  /// As the columns from `first` on, as far as there are any.
  void store(const ResponseModel::Group& group, Index first);

 private:
  friend class Correlations;

  double sign_ = 1;  ///< That makes a larger correlation the more extreme.
  Matrix precise_;
  Eigen::MatrixXf rough_;
  Eigen::MatrixX<std::int16_t> coarse_;
};

/// Each thread needs its own.
class Correlations {
 public:
  static constexpr Index batch_size = 2 * lanes;

  Correlations(const ResponseModel& model, std::uint64_t seed);

  /// Counts the draws from `first_draw` on for some columns of a block, each with its `critical`
  /// value. `marks` is null, or gets a bit for each draw in which a response is that extreme.
  void count(std::uint64_t first_draw, const ResidualBlock& block, std::span<const Index> columns,
             const double* critical, const Exceedances& counts, std::uint16_t* marks,
             const Checkpoint& checkpoint);

 private:
  const Scheme& scheme_;
  const Matrix& basis_;
  Shuffled sources_;
  std::array<Tile, 2> precise_;
  Eigen::Array<float, batch_size, Eigen::Dynamic> rough_;
  Eigen::Array<std::int32_t, batch_size, Eigen::Dynamic> coarse_;
};

}  // namespace permlm::detail
