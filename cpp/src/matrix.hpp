// The Eigen types of the core, and views between them and the public spans.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "permlm/design.hpp"

namespace permlm::detail {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using VectorIn = Eigen::Ref<const Vector>;
using MatrixIn = Eigen::Ref<const Matrix>;
using MatrixInOut = Eigen::Ref<Matrix>;

inline Eigen::Map<const Vector> view(std::span<const double> values) {
  return {values.data(), std::ssize(values)};
}

inline Eigen::Map<const Matrix> view(MatrixView matrix) {
  return {matrix.values.data(), static_cast<Index>(matrix.rows),
          static_cast<Index>(matrix.columns)};
}

template <class Dense>
std::vector<double> to_vector(const Dense& dense) {
  return {dense.data(), dense.data() + dense.size()};
}

}  // namespace permlm::detail
