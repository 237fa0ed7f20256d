// The family of ARMA processes, perhaps with seasonal factors.
#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "covariance/arma_whitener.hpp"
#include "covariance/lattice.hpp"
#include "covariance/process.hpp"
#include "covariance/stencil.hpp"
#include "estimation/ar1_products.hpp"
#include "estimation/ar1_refit.hpp"
#include "estimation/ar_products.hpp"
#include "estimation/arma_products.hpp"
#include "estimation/tabulated_refit.hpp"

namespace permlm::detail {
namespace {

class ArmaFamily final : public CovarianceFamily {
 public:
  explicit ArmaFamily(const ArmaOrders& orders) : orders_(orders) {}

  [[nodiscard]] std::string name() const override {
    if (orders_.is_ar1()) return "AR(1)";
    const auto pair = [&](std::size_t f) {
      return "(" + std::to_string(orders_.sizes[f]) + ", " + std::to_string(orders_.sizes[f + 1]) +
             ")";
    };
    return "ARMA" + pair(0) +
           (orders_.period > 0 ? pair(2) + "[" + std::to_string(orders_.period) + "]" : "");
  }

  // The partial autocorrelations of each factor, so that every point is stationary and invertible.
  // The likelihood is smooth across an MA unit root, and often peaks on it.
  [[nodiscard]] std::vector<Axis> axes() const override {
    constexpr std::array kinds{Axis::open, Axis::closed, Axis::seasonal, Axis::closed};
    std::vector<Axis> result;
    for (std::size_t f = 0; f < kinds.size(); ++f) result.resize(orders_.start(f + 1), kinds[f]);
    return result;
  }

  [[nodiscard]] std::vector<double> parameters_at(const VectorIn& point) const override {
    Polynomials polynomials(orders_);
    polynomials.set(point.transpose().replicate<lanes, 1>());
    return polynomials.parameters();
  }

  void check(Parameters parameters) const override {
    require(view(parameters).allFinite(), "bad_parameters", "the coefficients must be finite");
    require(is_stationary(orders_.as_ar(parameters, ArmaOrders::ar)) &&
                is_stationary(orders_.as_ar(parameters, ArmaOrders::seasonal_ar)),
            "not_stationary",
            "the AR coefficients are not stationary: every root of 1 - ar[0] z - ar[1] z^2 - ... "
            "must lie outside the unit circle");
  }

  [[nodiscard]] std::unique_ptr<Whitener> whitener(Parameters parameters,
                                                   const Timeline& timeline) const override {
    return std::make_unique<ArmaWhitener>(orders_.multiplied(parameters), timeline);
  }

  [[nodiscard]] std::vector<double> autocovariances(Parameters parameters,
                                                    std::size_t max_lag) const override {
    return arma_autocovariances(orders_.multiplied(parameters), max_lag);
  }

  [[nodiscard]] std::string trouble(Parameters parameters) const override {
    const auto near_unit_root = [&](std::size_t factor) {
      std::vector<double> polynomial = orders_.as_ar(parameters, factor);
      double scale = 1;
      for (double& coefficient : polynomial) coefficient *= scale *= 1.001;
      return !is_stationary(polynomial);
    };
    if (near_unit_root(ArmaOrders::seasonal_ar)) {
      return "the seasonal AR part has a unit root, as when the pattern is fixed; add a factor for "
             "the season";
    }
    if (is_autoregression() || near_unit_root(ArmaOrders::ar)) {
      return "the residuals look non-stationary (a unit root), as with trending series in levels, "
             "and the AR part was kept inside its range; add a trend or difference the data";
    }
    if (near_unit_root(ArmaOrders::ma) || near_unit_root(ArmaOrders::seasonal_ma)) {
      return "the MA part has a unit root, as with short or over-differenced series or too high an "
             "order; try a simpler error model";
    }
    return "the likelihood is nearly flat, as when AR and MA roots cancel; try lower orders";
  }

  void check_rows(const Timeline& timeline) const override {
    CovarianceFamily::check_rows(timeline);
    require(orders_.period == 0 || timeline.longest() > static_cast<double>(orders_.period),
            "no_second_cycle",
            "no series is longer than one season, so the seasonal terms cannot be estimated; check "
            "the {period}, or leave them out");
  }

  [[nodiscard]] std::unique_ptr<Products> products(const ProductProblem& problem) const override {
    if (orders_.is_ar1() && !problem.own_response) return std::make_unique<Ar1Products>(problem);
    auto fast = is_autoregression() && !problem.careful ? ar_products(orders_, problem) : nullptr;
    return fast ? std::move(fast) : filtered_products(orders_, problem);
  }

  [[nodiscard]] std::unique_ptr<Products> products_with_levels(
      const ProductProblem& problem) const override {
    return is_autoregression() && !problem.careful ? ar_products(orders_, problem) : nullptr;
  }

  [[nodiscard]] bool overlaps() const override {
    return orders_.period > 0 && orders_.sizes[ArmaOrders::ar] >= orders_.period;
  }

  // Lagged cross products cancel down to the innovations' share of the variance.
  [[nodiscard]] bool needs_care(Parameters parameters) const override {
    return is_autoregression() && !orders_.is_ar1() &&
           !(innovation_share(orders_.multiplied(parameters).ar) > 1e-6);
  }

  [[nodiscard]] std::unique_ptr<Refit> refit(const RefitProblem& problem) const override {
    if (!orders_.is_ar1() || !Ar1Refit::serves(problem)) return nullptr;
    if (problem.periods != nullptr) return tabulated_refit(*this, problem);
    return std::make_unique<Ar1Refit>(*this, problem);
  }

  [[nodiscard]] Recolour recolouring(Parameters parameters, const Timeline& timeline,
                                     const Kernels& kernels) const override {
    if (is_autoregression() && !timeline.has_gaps()) {
      const Arma process = orders_.multiplied(parameters);
      const auto lattice = std::make_shared<Lattice>(std::ssize(process.ar), timeline, kernels);
      if (lattice->set(process.ar))
        return [lattice](Tile& tile) { lattice->recolour(tile.data()); };
    }
    if (is_autoregression()) return by_stencil(whitener(parameters, timeline), kernels);
    return CovarianceFamily::recolouring(parameters, timeline, kernels);
  }

  [[nodiscard]] Band band(const Timeline& timeline) const override {
    if (!orders_.is_ar1()) return autoregressive_band(orders_, timeline);
    const Distances distances(timeline, true);
    return linked_band(timeline, distances,
                       [steps = distances.values](const Tile& points, Tile& faded) {
                         const Lanes complement = 2 / (1 + (2 * points.col(0)).exp());
                         for (Index k = 0; k < faded.cols(); ++k)
                           faded.col(k) = complement_of_power(complement, std::llround(steps[k]));
                         return Lanes(complement * (2 - complement));
                       });
  }

 private:
  [[nodiscard]] bool is_autoregression() const { return orders_.degree(ArmaOrders::ma) == 0; }

  ArmaOrders orders_;
};

}  // namespace

FamilyPointer arma_family(std::span<const std::size_t> orders, const Timeline& /*timeline*/) {
  return std::make_shared<ArmaFamily>(arma_orders(orders));
}

}  // namespace permlm::detail
