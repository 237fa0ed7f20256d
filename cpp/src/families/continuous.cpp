// AR(1) in continuous time: rows a distance d apart have the correlation exp(-rate d).
#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "covariance/stencil.hpp"
#include "estimation/products.hpp"
#include "projection/gram.hpp"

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

  [[nodiscard]] Indices reaches() const override {
    Indices result;
    for (const double link : links_) result.push_back(link > 0 ? 1 : 0);
    return result;
  }

 private:
  Vector links_, scales_;
};

/// Rows at the same distance from the one before share their link and scale.
class DecayProducts final : public Products {
 public:
  DecayProducts(const ProductProblem& problem, double spacing)
      : problem_(problem),
        spacing_(spacing),
        distances_(std::make_shared<Distances>(problem.timeline, false)) {}

  [[nodiscard]] std::unique_ptr<Products> clone() const override {
    return std::make_unique<DecayProducts>(*this);
  }

  Lanes evaluate(const Tile& points, const TileIn& responses, Tile& packed) override {
    const Kernels& kernels = problem_.kernels;
    const Lanes rate = points.col(0).exp() / spacing_;
    links_.resize(lanes, std::ssize(distances_->values));
    for (Index k = 0; k < links_.cols(); ++k)
      links_.col(k) = (-rate * distances_->values[k]).max(-300.0);
    kernels.exponentials(links_.data(), links_.cols());
    links_.col(0).setZero();
    scales_ = (1 - links_.square()).max(1e-16).rsqrt();
    const Index rows = problem_.timeline.rows();
    whitened_.resize(lanes, rows * problem_.count());
    kernels.whiten_linked(task(), links_.data(), scales_.data(), own(responses), whitened_.data());
    if (problem_.count() > 0) cross_products(whitened_, problem_.count(), packed, kernels);

    // A logarithm is dear, so the distances that occur once share one.
    Lanes log_scales = Lanes::Zero();
    Lanes product = Lanes::Ones();
    for (Index k = 1; k < scales_.cols(); ++k) {
      if (distances_->counts[k] > 1) {
        log_scales += distances_->counts[k] * scales_.col(k).log();
      } else {
        product *= scales_.col(k);
      }
      if (k % 32 > 0 && k + 1 < scales_.cols()) continue;
      log_scales += product.log();
      product.setOnes();
    }
    return -2 * log_scales;
  }

  void differentiate(const Tile& points, const TileIn& responses, const Tile& weights,
                     Tile& gradient) override {
    by_links_.setZero(lanes, links_.cols());
    by_scales_.setZero(lanes, links_.cols());
    problem_.kernels.weigh_linked(task(), own(responses), whitened_.data(), weights.data(),
                                  by_links_.data(), by_scales_.data());
    Lanes total = Lanes::Zero();
    for (Index k = 1; k < links_.cols(); ++k) {
      const Lanes scaled = links_.col(k) * scales_.col(k);
      total += distances_->values[k] * scaled *
               (by_links_.col(k) + scaled * (distances_->counts[k] - by_scales_.col(k)));
    }
    gradient.setZero();
    gradient.col(0) = 2 * total * points.col(0).exp() / spacing_;
  }

 private:
  [[nodiscard]] LinkTask task() const {
    return {all_columns(problem_.columns), distances_->kinds.data()};
  }
  [[nodiscard]] const double* own(const TileIn& responses) const {
    return problem_.own_response ? responses.data() : nullptr;
  }

  ProductProblem problem_;
  double spacing_;
  std::shared_ptr<const Distances> distances_;
  Tile links_, scales_, whitened_, by_links_, by_scales_;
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

  [[nodiscard]] Recolour recolouring(Parameters parameters, const Timeline& timeline,
                                     const Kernels& kernels) const override {
    return by_stencil(whitener(parameters, timeline), kernels);
  }

  [[nodiscard]] Band band(const Timeline& timeline) const override {
    const Distances distances(timeline, false);
    return linked_band(
        timeline, distances,
        [spacing = spacing_, lengths = distances.values](const Tile& points, Tile& faded) {
          const Lanes rate = points.col(0).exp() / spacing;
          for (Index k = 0; k < faded.cols(); ++k)
            faded.col(k) = (-rate * lengths[k]).expm1().abs();
          return Lanes::Ones().eval();
        });
  }

 private:
  double spacing_;
};

}  // namespace

FamilyPointer continuous_family(std::span<const std::size_t> /*orders*/, const Timeline& timeline) {
  return std::make_shared<ContinuousFamily>(timeline.usual_distance());
}

}  // namespace permlm::detail
