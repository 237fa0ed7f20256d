// Gaussian profile criteria of a regression, at `lanes` points of a covariance family at once.
#pragma once

#include <memory>
#include <vector>

#include "covariance/family.hpp"

namespace permlm::detail {

/// The box that a search covers.
struct ParameterSpace {
  std::vector<Axis> axes;
  double open_limit;  ///< Of the correlations on open axes.
  static constexpr double closed_limit = 1 - 1e-6;

  [[nodiscard]] Index size() const { return std::ssize(axes); }
  [[nodiscard]] bool is_open(Index i) const { return axes[i] == Axis::open; }
  [[nodiscard]] double bound(Index i) const {
    return is_open(i) ? std::atanh(open_limit) : closed_limit;
  }
};

/// Throws unless the data have the rows, and the rows that follow one another, to estimate from.
void check_estimable(const ParameterSpace& space, const Timeline& timeline, Index residual_df);

/// All that the criteria need of a covariance.
class Products {
 public:
  virtual ~Products() = default;

  /// Is told whenever the columns have changed.
  virtual void update(const Matrix& /*columns*/) {}

  /// Fills `packed` with the whitened columns' cross products at each lane's point, and returns
  /// the log determinant of the covariance.
  virtual Lanes operator()(const Matrix& columns, const Tile& points, Tile& packed) = 0;
};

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
  /// the response. The family and the timeline are borrowed.
  Likelihood(Matrix columns, Index nuisance, const CovarianceFamily& family,
             const Timeline& timeline, const Kernels& kernels);

  [[nodiscard]] Index rows() const { return data_.rows(); }

  /// For accuracy, pass residuals: the criteria ignore the part of the response that they fit.
  void set_response(const VectorIn& response);

  /// `points` has a column for each coordinate. A point that rounding defeats gets infinity.
  Values operator()(const Tile& points);

 private:
  const Kernels* kernels_;
  Index nuisance_;
  Matrix data_;
  std::unique_ptr<Products> source_;
  Tile products_;
};

}  // namespace permlm::detail
