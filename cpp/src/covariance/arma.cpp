// The family of ARMA processes.
#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "covariance/arma_whitener.hpp"
#include "covariance/process.hpp"
#include "estimation/ar1_refit.hpp"
#include "estimation/arma_products.hpp"

namespace permlm::detail {
namespace {

bool near_unit_root(std::vector<double> polynomial, double sign) {
  double scale = sign;
  for (double& coefficient : polynomial) coefficient *= scale *= 1.001;
  return !is_stationary(polynomial);
}

class ArmaFamily final : public CovarianceFamily {
 public:
  ArmaFamily(std::size_t ar, std::size_t ma) : ar_(ar), ma_(ma) {}

  [[nodiscard]] std::string name() const override {
    if (is_ar1()) return "AR(1)";
    return "ARMA(" + std::to_string(ar_) + ", " + std::to_string(ma_) + ")";
  }

  // The partial autocorrelations of each polynomial, so that every point is stationary and
  // invertible. The likelihood is smooth across an MA unit root, and often peaks on it.
  [[nodiscard]] std::vector<Axis> axes() const override {
    std::vector<Axis> result(ar_, Axis::open);
    result.resize(ar_ + ma_, Axis::closed);
    return result;
  }

  [[nodiscard]] std::vector<double> parameters_at(const VectorIn& point) const override {
    std::vector<double> values = to_vector(point);
    point_to_coefficients(values, ar_);
    return values;
  }

  void check(Parameters parameters) const override { check_process(process(parameters)); }

  [[nodiscard]] std::unique_ptr<Whitener> whitener(Parameters parameters,
                                                   const Timeline& timeline) const override {
    return std::make_unique<ArmaWhitener>(process(parameters), timeline);
  }

  [[nodiscard]] std::vector<double> autocovariances(Parameters parameters,
                                                    std::size_t max_lag) const override {
    return arma_autocovariances(process(parameters), max_lag);
  }

  [[nodiscard]] std::string trouble(Parameters parameters) const override {
    const auto [ar, ma] = process(parameters);
    if (ma.empty() || near_unit_root(ar, 1)) {
      return "the residuals look non-stationary (a unit root), as with trending series in levels, "
             "and the AR part was kept inside its range; add a trend or difference the data";
    }
    if (near_unit_root(ma, -1)) {
      return "the MA part has a unit root, as with short or over-differenced series or too high an "
             "order; try a simpler error model";
    }
    return "the likelihood is nearly flat, as when AR and MA roots cancel; try lower orders";
  }

  [[nodiscard]] std::unique_ptr<Products> products(const Timeline& timeline,
                                                   const Kernels& kernels) const override {
    return arma_products(ar_, ma_, timeline, kernels);
  }

  [[nodiscard]] std::unique_ptr<Refit> refit(const RefitProblem& problem) const override {
    return is_ar1() && Ar1Refit::serves(problem) ? std::make_unique<Ar1Refit>(problem) : nullptr;
  }

 private:
  [[nodiscard]] bool is_ar1() const { return ar_ == 1 && ma_ == 0; }
  [[nodiscard]] Arma process(Parameters parameters) const { return split_process(parameters, ar_); }

  std::size_t ar_, ma_;
};

}  // namespace

FamilyPointer arma_family(std::span<const std::size_t> orders) {
  require(orders.size() == 2, "bad_orders", "ARMA errors have two orders, p and q");
  require(std::ranges::max(orders) <= max_order, "over_limit",
          "the AR and MA orders are limited to 60 each; choose a smaller error model");
  return std::make_shared<ArmaFamily>(orders[0], orders[1]);
}

}  // namespace permlm::detail
