// What a family of covariances provides. Fits and tests know nothing else of it.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "covariance/band.hpp"
#include "covariance/timeline.hpp"
#include "matrix.hpp"
#include "permlm/covariance.hpp"

namespace permlm::detail {

using Parameters = std::span<const double>;

/// The solve and the product with the Cholesky factor of one covariance of one set of rows.
class Whitener {
 public:
  virtual ~Whitener() = default;
  [[nodiscard]] virtual Matrix whiten(Matrix columns) const = 0;
  [[nodiscard]] virtual Matrix recolour(Matrix innovations) const = 0;

  /// The product with the factor's transpose. By default it is formed in full, which serves only
  /// short series.
  [[nodiscard]] virtual Matrix recolour_transposed(Matrix columns) const;

  /// For one series: the variance of each row from `past` on, given the rows before those. By
  /// default it takes a product with the factor for each, which serves only short forecasts.
  [[nodiscard]] virtual Vector forecast_variances(Index past, Index future) const;

  /// Of the covariance matrix.
  [[nodiscard]] virtual double log_determinant() const = 0;

  /// For each row, how many before it its innovation depends on; empty if none does. Only a family
  /// with a `band` is asked.
  [[nodiscard]] virtual Indices reaches() const;
};

/// Turns a tile of innovations into series. Threads may share it.
using Recolour = std::function<void(Tile&)>;
Recolour by_whitener(std::shared_ptr<const Whitener> whitener);

/// A coordinate of the search. Every point of the box that they span must be admissible.
enum class Axis {
  open,      ///< The atanh of a correlation, which must stay clear of 1.
  seasonal,  ///< The same, of a correlation at a long lag.
  closed,    ///< From -1 to 1, for a likelihood that is smooth there and may peak there.
  ratio,     ///< The logarithm of a ratio or rate.
  share,  ///< Of a random level: the logarithm of the variance ratio that it gives a series' mean.
};

/// A `ratio` lies this far either side of 0, and a `share` starts from minus this.
inline constexpr double ratio_bound = 10;

class CovarianceFamily;

/// A covariance as independent parts that follow one process. The last axes are those of the ratios
/// of the groups' standard deviations, and of a random level.
struct Layers {
  const CovarianceFamily* process;  ///< Null if it does not come apart so.
  Index ratios = 0;
  double series_weight = 0;  ///< With a random level: the mean total weight of a series.

  [[nodiscard]] bool has_level() const { return series_weight > 0; }
  [[nodiscard]] Lanes level_variance(const Lanes& coordinate) const {
    if (!has_level()) return Lanes::Zero();
    return ((coordinate + ratio_bound).exp() - 1).max(0.0) / series_weight;
  }
};

class Products;
class Refit;
struct ProductProblem;
struct RefitProblem;

class CovarianceFamily {
 public:
  virtual ~CovarianceFamily() = default;

  /// For messages, such as "AR(1)".
  [[nodiscard]] virtual std::string name() const = 0;

  /// One for each parameter.
  [[nodiscard]] virtual std::vector<Axis> axes() const = 0;
  [[nodiscard]] virtual std::vector<double> parameters_at(const VectorIn& point) const = 0;

  /// Throws unless parameters of the right number are admissible.
  virtual void check(Parameters parameters) const = 0;

  [[nodiscard]] virtual std::unique_ptr<Whitener> whitener(Parameters parameters,
                                                           const Timeline& timeline) const = 0;

  // The rest have defaults that serve any family.

  [[nodiscard]] virtual std::vector<double> autocovariances(Parameters parameters,
                                                            std::size_t max_lag) const;

  /// Why an estimate may have ended here, on the boundary or unconverged, and what to do. Empty if
  /// that boundary is harmless.
  [[nodiscard]] virtual std::string trouble(Parameters parameters) const;

  /// Throws if the parameters cannot be estimated from such rows.
  virtual void check_rows(const Timeline& timeline) const;

  [[nodiscard]] virtual Layers layers() const { return {this}; }

  /// A faster likelihood than whitening at each point, or a faster refit than a search for each
  /// draw. Null stands for none.
  [[nodiscard]] virtual std::unique_ptr<Products> products(const ProductProblem& problem) const;
  [[nodiscard]] virtual std::unique_ptr<Products> products_with_levels(
      const ProductProblem& problem) const;
  [[nodiscard]] virtual std::unique_ptr<Refit> refit(const RefitProblem& problem) const;

  /// By default through the whitener.
  [[nodiscard]] virtual Recolour recolouring(Parameters parameters, const Timeline& timeline,
                                             const Kernels& kernels) const;

  /// The precision of the rows. It is asked for only if `has_band` says so.
  [[nodiscard]] virtual Band band(const Timeline& timeline) const;

  /// Whether some parameters can stand in for others, so that even long series have rival optima.
  [[nodiscard]] virtual bool overlaps() const { return false; }

  /// Whether near these parameters the products must be the careful ones.
  [[nodiscard]] virtual bool needs_care(Parameters /*parameters*/) const { return false; }
};

using FamilyPointer = std::shared_ptr<const CovarianceFamily>;

/// Throws unless the data have the rows to estimate from.
void check_estimable(const CovarianceFamily& family, const Timeline& timeline, Index residual_df);

}  // namespace permlm::detail
