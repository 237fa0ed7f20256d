// Gaussian profile criteria of a regression, at `lanes` points of a covariance family at once.
#pragma once

#include <memory>
#include <vector>

#include "estimation/products.hpp"

namespace permlm::detail {

/// The box that a search covers.
struct ParameterSpace {
  std::vector<Axis> axes;
  double open_limit;  ///< Of the correlations on open and seasonal axes.
  Index series = 1;
  static constexpr double closed_limit = 1 - 1e-6;

  [[nodiscard]] Index size() const { return std::ssize(axes); }
  [[nodiscard]] bool is_open(Index i) const { return axes[i] != Axis::closed; }
  [[nodiscard]] double bound(Index i) const {
    if (axes[i] == Axis::ratio || axes[i] == Axis::share) return ratio_bound;
    return is_open(i) ? std::atanh(open_limit) : closed_limit;
  }
};

/// D = (n - q) log RSS + log|covariance| + log|X1'X1|, with X1 the first q = `nuisance` columns,
/// whitened. But for a constant this is minus twice the log-likelihood of the full model if q is 0,
/// and the restricted one if q counts every column. Each thread needs its own.
class Likelihood {
 public:
  struct Values {
    Lanes reduced;  ///< With the residual sum of squares of X1 alone,
    Lanes full;     ///< and of all columns.
    Lanes effect;   ///< The last column's coefficient in the full model.
  };

  /// The problem's columns are a basis, orthonormal since the criteria come from its cross
  /// products, and then the response. For accuracy that should be a residual.
  Likelihood(std::unique_ptr<Products> products, const ProductProblem& problem, Index nuisance);

  /// With the family's products.
  static Likelihood of(const CovarianceFamily& family, const ProductProblem& problem,
                       Index nuisance);

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Products& products() const { return *source_; }

  /// `points` has a column for each coordinate. A point that rounding defeats gets infinity.
  Values operator()(const Tile& points, const TileIn& responses);

  /// After those values: the gradient of the full criterion where `full` is 1, and where it is 0
  /// that of the reduced one.
  void differentiate(const Tile& points, const TileIn& responses, const Lanes& full,
                     Tile& gradient);

  [[nodiscard]] Lanes criterion(const Lanes& residual_ss, const Lanes& penalty) const;

 private:
  const Kernels* kernels_;
  Index rows_, columns_, nuisance_;
  std::unique_ptr<const Matrix> own_columns_;
  std::unique_ptr<Products> source_;
  Tile factor_, weights_;
};

}  // namespace permlm::detail
