// AR(1) in continuous time: rows a distance d apart have the correlation exp(-rate d).
#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "estimation/products.hpp"

namespace permlm::detail {
namespace {

class DecayWhitener final : public Whitener {
 public:
  DecayWhitener(double rate, const Timeline& timeline)
      : links_(Vector::Zero(timeline.rows())), scales_(Vector::Ones(timeline.rows())) {
    for (Index row = 0; row < timeline.rows(); ++row) {
      if (timeline.steps[row] == 0) continue;
      links_[row] = std::exp(-rate * timeline.distance(row));
      scales_[row] = std::sqrt(-std::expm1(-2 * rate * timeline.distance(row)));
    }
    require((scales_.array() > 1e-8).all(), "near_unit_root",
            "two rows are so close in time that their errors would be the same; average them, or "
            "lower rho");
  }

  [[nodiscard]] Matrix whiten(Matrix columns) const override {
    for (Index row = columns.rows(); --row > 0;) {
      columns.row(row) = (columns.row(row) - links_[row] * columns.row(row - 1)) / scales_[row];
    }
    return columns;
  }

  [[nodiscard]] Matrix recolour(Matrix innovations) const override {
    for (Index row = 1; row < innovations.rows(); ++row) {
      innovations.row(row) =
          scales_[row] * innovations.row(row) + links_[row] * innovations.row(row - 1);
    }
    return innovations;
  }

  [[nodiscard]] Matrix recolour_transposed(Matrix columns) const override {
    for (Index row = columns.rows(); row-- > 0;) {
      if (row > 0) columns.row(row - 1) += links_[row] * columns.row(row);
      columns.row(row) *= scales_[row];
    }
    return columns;
  }

  [[nodiscard]] Vector forecast_variances(Index past, Index future) const override {
    Vector variances = scales_.tail(future).cwiseAbs2();
    for (Index k = 1; k < future; ++k) {
      variances[k] += links_[past + k] * links_[past + k] * variances[k - 1];
    }
    return variances;
  }

  [[nodiscard]] double log_determinant() const override { return 2 * scales_.array().log().sum(); }

 private:
  Vector links_, scales_;
};

class DecayProducts final : public Products {
 public:
  DecayProducts(const ProductProblem& problem, double spacing)
      : problem_(problem), spacing_(spacing) {}

  [[nodiscard]] std::unique_ptr<Products> clone() const override {
    return std::make_unique<DecayProducts>(*this);
  }

  Lanes evaluate(const Tile& points, const TileIn& responses, Tile& packed) override {
    const Index rows = problem_.timeline.rows();
    const Lanes rate = points.col(0).exp() / spacing_;
    links_.setZero(lanes, rows);
    whitened_.resize(lanes, 2 * rows * problem_.count());
    Lanes log_determinant = Lanes::Zero();
    Lanes product = Lanes::Ones();
    for (Index row = 0; row < rows; ++row) {
      if (problem_.timeline.steps[row] > 0) {
        links_.col(row) = (-rate * problem_.timeline.distance(row)).max(-300.0).exp();
      }
      const Lanes variance = (1 - links_.col(row).square()).max(1e-16);
      const Lanes scale = variance.rsqrt();
      for (Index j = 0; j < problem_.count(); ++j) {
        whitened_.col(j * rows + row) =
            (value(responses, j, row) - links_.col(row) * value(responses, j, row - 1)) * scale;
      }
      product *= variance;
      if (row % 16 < 15 && row + 1 < rows) continue;
      log_determinant += product.log();
      product.setOnes();
    }
    problem_.kernels.cross_products(whitened_.data(), rows, problem_.count(), packed.data());
    return log_determinant;
  }

  // The derivatives of the whitened columns go beside them.
  void differentiate(const Tile& points, const TileIn& responses, const Tile& weights,
                     Tile& gradient) override {
    const Index rows = problem_.timeline.rows();
    const Index count = problem_.count();
    const Lanes rate = points.col(0).exp() / spacing_;
    gradient.setZero();
    for (Index row = 0; row < rows; ++row) {
      const Lanes link = links_.col(row);
      const double distance =
          problem_.timeline.steps[row] > 0 ? problem_.timeline.distance(row) : 0;
      const Lanes scale = (1 - link.square()).max(1e-16).rsqrt();
      const Lanes slope = -rate * distance * link * scale;
      gradient.col(0) -= 2 * slope * link * scale;
      for (Index j = 0; j < count; ++j) {
        whitened_.col((count + j) * rows + row) =
            slope * (whitened_.col(j * rows + row) * link * scale - value(responses, j, row - 1));
      }
    }
    both_.resize(lanes, packed_size(2 * count));
    problem_.kernels.cross_products(whitened_.data(), rows, 2 * count, both_.data());
    for (Index i = 0; i < count; ++i) {
      for (Index j = 0; j < count; ++j) {
        gradient.col(0) +=
            2 * weights.col(symmetric_index(i, j)) * both_.col(packed_index(count + i, j));
      }
    }
  }

 private:
  [[nodiscard]] Lanes value(const TileIn& responses, Index column, Index row) const {
    row = std::max<Index>(row, 0);
    if (column == problem_.columns.cols()) return responses.col(row);
    return Lanes::Constant(problem_.columns(row, column));
  }

  ProductProblem problem_;
  double spacing_;
  Tile links_, whitened_, both_;
};

/// The axis is the logarithm of the decay over the usual spacing, so the unit of time is nothing to
/// it.
class ContinuousFamily final : public CovarianceFamily {
 public:
  explicit ContinuousFamily(double spacing) : spacing_(spacing) {}

  [[nodiscard]] std::string name() const override { return "CAR(1)"; }
  [[nodiscard]] std::vector<Axis> axes() const override { return {Axis::ratio}; }
  [[nodiscard]] std::vector<double> parameters_at(const VectorIn& point) const override {
    return {std::exp(point[0]) / spacing_};
  }

  void check(Parameters parameters) const override {
    require(parameters[0] > 0, "bad_parameters", "the rate of decay must be positive");
  }

  [[nodiscard]] std::unique_ptr<Whitener> whitener(Parameters parameters,
                                                   const Timeline& timeline) const override {
    return std::make_unique<DecayWhitener>(parameters[0], timeline);
  }

  [[nodiscard]] std::string trouble(Parameters parameters) const override {
    if (parameters[0] * spacing_ > 1e-3) return {};
    return "the residuals look non-stationary, as with trending series in levels; add a trend or "
           "difference the data";
  }

  [[nodiscard]] std::unique_ptr<Products> products(const ProductProblem& problem) const override {
    return std::make_unique<DecayProducts>(problem, spacing_);
  }

 private:
  double spacing_;
};

}  // namespace

FamilyPointer continuous_family(std::span<const std::size_t> /*orders*/, const Timeline& timeline) {
  return std::make_shared<ContinuousFamily>(timeline.usual_distance());
}

}  // namespace permlm::detail
