#include "inference/whole_model.hpp"

#include <cmath>

#include "projection/cells.hpp"
#include "projection/factorisation.hpp"
#include "regression/transform.hpp"

namespace permlm::detail {

WholeModel::WholeModel(const Design& design, const Covariance& covariance,
                       std::span<const double> response, const Checkpoint& checkpoint) {
  const Timeline timeline(design);
  const Transform transform(covariance, timeline);
  Matrix columns = transform(view(design.regressors));
  cells = label_cells(columns);
  const Factorisation factors(std::move(columns), checkpoint);
  has_full_rank_ = factors.aliases().empty();
  basis = factors.basis(checkpoint);
  to_coefficients_ = factors.inverse_triangle();

  Vector whitened = transform(view(response));
  scale_ = length(whitened);
  shrink(whitened, scale_);
  effects_ = basis.transpose().lazyProduct(whitened);
  residuals = factors.residual(std::move(whitened));
  residual_length = length(residuals);
}

std::optional<Restriction> WholeModel::restriction(const Hypothesis& hypothesis) const {
  // A design may have full rank in one order of its columns, and by rounding not in another.
  if (!hypothesis.later_columns.empty() || !has_full_rank_) return {};
  const Index columns = basis.cols();
  const Vector weights =
      hypothesis.contrasts.empty()
          ? Vector(Vector::Unit(columns, static_cast<Index>(hypothesis.columns[0])))
          : Vector(view(hypothesis.contrasts[0]));
  Vector direction = to_coefficients_.transpose().lazyProduct(weights);
  const double size = length(direction);
  shrink(direction, size);
  const double null = hypothesis.values.empty() ? 0 : hypothesis.values[0] / size / scale_;
  const double effect = direction.dot(effects_) - null;

  // A test takes its null values from the response first, which keeps more digits if they are most
  // of it.
  const bool precise = std::abs(null) < 1e5 * residual_length;
  if (!precise || !std::isfinite(effect) || !std::isfinite(size)) return {};
  return Restriction{std::move(direction), effect, hypothesis.alternative};
}

}  // namespace permlm::detail
