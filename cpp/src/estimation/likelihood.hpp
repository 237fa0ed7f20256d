// Gaussian profile criteria of a regression with ARMA errors, at `lanes` parameter points at once.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "estimation/ar1_products.hpp"
#include "matrix.hpp"
#include "permlm/errors.hpp"

namespace permlm::detail {

/// Coordinates in which every point of a box is stationary and invertible: atanh of the AR partial
/// autocorrelations, then the MA partial autocorrelations themselves. The likelihood is smooth
/// across an MA unit root and often peaks on it, so that edge is kept at a finite distance.
struct ParameterSpace {
  Index ar_order;
  Index ma_order;
  double ar_limit;  ///< Of the AR partial autocorrelations.
  static constexpr double ma_limit = 1 - 1e-6;

  [[nodiscard]] Index size() const { return ar_order + ma_order; }
  [[nodiscard]] double bound(Index i) const {
    return i < ar_order ? std::atanh(ar_limit) : ma_limit;
  }
  [[nodiscard]] Arma process(const VectorIn& point) const;

  /// Turns a point into the AR and then the MA coefficients, in place.
  void to_coefficients(std::span<double> point) const;
};

/// Throws unless the data have the rows, and the rows that follow one another, to estimate from.
void check_estimable(const ParameterSpace& space, Steps steps, Index residual_df);

/// D = (n - q) log RSS + log|covariance| + log|X1'X1|, with X1 the first q = `nuisance` columns,
/// whitened. But for a constant this is minus twice the log-likelihood of the full model if q is 0,
/// and the restricted one if q counts every column.
class Likelihood {
 public:
  struct Values {
    Lanes reduced;  ///< With the residual sum of squares of X1 alone,
    Lanes full;     ///< and of all columns.
    Lanes effect;   ///< The last column's coefficient in the full model.
  };

  /// `columns` are a basis, orthonormal since the criteria come from its cross products, and then
  /// the response. `steps` has an entry for every row.
  Likelihood(Matrix columns, Index nuisance, Steps steps, ParameterSpace space,
             const Kernels& kernels);

  [[nodiscard]] const ParameterSpace& space() const { return space_; }
  [[nodiscard]] Index rows() const { return data_.rows(); }

  /// For accuracy, pass residuals: the criteria ignore the part of the response that they fit.
  void set_response(const VectorIn& response);

  /// `points` has a column for each coordinate. A point that rounding defeats gets infinity.
  Values operator()(const Tile& points);

 private:
  void filter(const Tile& points);

  const Kernels* kernels_;
  ParameterSpace space_;
  Index nuisance_;
  std::vector<std::int64_t> steps_;
  Matrix data_;
  std::optional<Ar1Products> ar1_;  ///< AR(1) needs no filter.

  Tile ar_, ma_, work_, products_;
  Lanes log_determinant_ = Lanes::Zero();
};

}  // namespace permlm::detail
