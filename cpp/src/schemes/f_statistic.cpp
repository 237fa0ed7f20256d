#include "schemes/f_statistic.hpp"

#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "numbers.hpp"
#include "projection/gram.hpp"

namespace permlm::detail {

double tie_allowance(double residual_length) { return 1e-9 + 4 * epsilon / residual_length; }

double DegreesOfFreedom::correlation(double statistic) const {
  const double root = tested == 1 ? statistic : std::sqrt(statistic * static_cast<double>(tested));
  return root / std::hypot(root, std::sqrt(residual));
}

double DegreesOfFreedom::from_correlation(double correlation) const {
  const double left = std::max((1 - correlation) * (1 + correlation), 0.0);
  const double root = correlation * std::sqrt(static_cast<double>(residual) / left);
  return tested == 1 ? root : root * root / static_cast<double>(tested);
}

double DegreesOfFreedom::critical(double extremeness, double residual_length) const {
  const double least = correlation(extremeness) - tie_allowance(residual_length);
  return least <= (tested == 1 ? -1 : 0) ? -infinity : from_correlation(least);
}

Shuffle resolve_shuffle(Shuffle requested, const MatrixIn& tested_basis) {
  if (requested != Shuffle::automatic) return requested;
  const double share =
      tested_basis.colwise().sum().squaredNorm() / static_cast<double>(tested_basis.rows());
  return share > 0.1 + 1e-9 ? Shuffle::both : Shuffle::permute;
}

void RobustStatistic::check_leverages(const Eigen::ArrayXd& leverages, const MatrixIn& tested) {
  const Eigen::ArrayXd bearing = tested.rowwise().squaredNorm();
  require(
      (weights(leverages) > 0 || bearing < 1e-10).all(), "robust_undefined",
      "the robust statistic is undefined, because a tested coefficient rests on a row that the "
      "model fits exactly, such as a group of one; merge that group or use the plain statistic");
}

Lanes RobustStatistic::operator()(const Eigen::Ref<const Tile>& effects) {
  // Bordered by the effects, the covariance's factorisation solves for them as well.
  covariance_.setZero(lanes, packed_size(tested_ + 1));
  cross_products(scores_, tested_, covariance_, *kernels_);
  auto border = covariance_.middleCols(packed_size(tested_), tested_);
  border = (effects.square() < noise_ss).select(0, effects);
  kernels_->factorise(covariance_.data(), tested_ + 1, noise_ss);

  if (tested_ == 1) return border.col(0) * covariance_.col(0).sqrt();
  Lanes wald = Lanes::Zero();
  for (Index j = 0; j < tested_; ++j)
    wald += border.col(j).square() * covariance_.col(packed_index(j, j));
  return wald / static_cast<double>(tested_);
}

}  // namespace permlm::detail
