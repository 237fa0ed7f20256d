#include "estimation/ar1_refit.hpp"

#include <algorithm>
#include <cmath>

namespace permlm::detail {
namespace {

// The criteria are analytic within pi/4 of the real line in atanh(rho). At a quarter of this
// spacing, nine points give their minima to about 1e-7.
constexpr double coarse_spacing = 0.3;

using Output = Eigen::Array<double, lanes, ar1_outputs>;

}  // namespace

bool Ar1Refit::serves(const RefitProblem& problem) {
  // With few rows to spare the determinant's weight turns too fast for the table's spacing.
  const bool smooth = problem.nuisance <= 2 * (problem.basis.rows() - problem.nuisance);
  return smooth && problem.timeline.series() == 1 && !problem.timeline.has_gaps();
}

Ar1Refit::Ar1Refit(const RefitProblem& problem)
    : kernels_(&problem.kernels),
      bound_(problem.space.bound(0)),
      probes_(Matrix::Zero(problem.basis.rows(), 2 * problem.basis.cols())) {
  const Matrix& basis = problem.basis;
  const Index rows = basis.rows();
  const Index columns = basis.cols();
  const Matrix steps = basis.bottomRows(rows - 1) - basis.topRows(rows - 1);
  probes_.leftCols(columns) = basis;
  probes_.bottomRightCorner(rows - 1, columns) += steps;
  probes_.topRightCorner(rows - 1, columns) -= steps;

  const Index strides = 2 + static_cast<Index>(std::ceil(2 * bound_ / coarse_spacing));
  const Index points = strides * ar1_stride + 1;
  entries_.resize(2 + packed_size(columns), points + lanes);
  table_ = {.entries = entries_.data(),
            .strides = strides,
            .nuisance = problem.nuisance,
            .columns = columns,
            .probes = all_columns(probes_),
            .wants_effect = problem.wants_sign};

  const Matrix differences = steps.transpose().lazyProduct(steps);
  const Matrix ends = basis.row(0).transpose().lazyProduct(basis.row(0)) +
                      basis.row(rows - 1).transpose().lazyProduct(basis.row(rows - 1));
  for (Index first = 0; first < points; first += lanes) tabulate(first, differences, ends);
}

double Ar1Refit::angle(double place) const {
  const auto inner_points = static_cast<double>((table_.strides - 2) * ar1_stride);
  return bound_ * (2 * (place - ar1_stride) / inner_points - 1);
}

double Ar1Refit::exponent() const { return static_cast<double>(probes_.rows() - table_.nuisance); }

Tile Ar1Refit::workspace() const {
  return Tile::Zero(lanes, 3 * (ar1_stride * table_.strides + 1) + 5 * table_.columns);
}

// The criterion is exponent * log(weight * RSS), so a draw minimises that product and needs no
// logarithm until the end.
void Ar1Refit::tabulate(Index first_point, const Matrix& differences, const Matrix& ends) {
  const Index columns = table_.columns;
  Lanes d;
  for (Index lane = 0; lane < lanes; ++lane) {
    d[lane] = 2 / (1 + std::exp(2 * angle(static_cast<double>(first_point + lane))));
  }
  Tile factor(lanes, packed_size(columns));
  for (Index i = 0; i < columns; ++i) {
    for (Index j = 0; j <= i; ++j) {
      factor.col(packed_index(i, j)) =
          (1 - d) * (differences(i, j) + d * ends(i, j)) + (i == j ? 1 : 0) * d * d;
    }
  }
  kernels_->factorise(factor.data(), columns, 1e-30);

  Tile inverse(lanes, factor.cols());
  Lanes log_determinants = -(d * (2 - d)).log();
  for (Index i = 0; i < columns; ++i) {
    const Lanes pivot = factor.col(packed_index(i, i));
    if (i < table_.nuisance) log_determinants += pivot.log();
    inverse.col(packed_index(i, i)) = pivot.rsqrt();
    for (Index j = i; j-- > 0;) {
      Lanes entry = Lanes::Zero();
      for (Index k = j + 1; k <= i; ++k)
        entry -= inverse.col(packed_index(i, k)) * factor.col(packed_index(k, j));
      inverse.col(packed_index(i, j)) = entry;
    }
  }

  auto entries = entries_.middleCols(first_point, lanes);
  entries.row(0) = d.transpose();
  entries.row(1) = (log_determinants / exponent()).exp().transpose();
  entries.bottomRows(inverse.cols()) = inverse.transpose();
}

Refit::Observed Ar1Refit::observe(const Vector& reduced_residuals, const Vector& full_residuals,
                                  const Checkpoint& /*checkpoint*/) const {
  Tile series = reduced_residuals.transpose().replicate<lanes, 1>();
  series.row(1) = full_residuals.transpose();
  Output found;
  kernels_->refit_ar1(table_, 0, series.data(), workspace().data(), found.data());
  return {.ratio = exponent() * std::log(found(0, reduced_value) / found(1, full_value)),
          .effect = found(0, full_effect),
          .null_parameters = {std::tanh(angle(found(0, reduced_place)))}};
}

Refit::Evaluator Ar1Refit::evaluator(Parameters null) const {
  return [this, rho = null.front(), work = workspace()](Tile& innovations,
                                                        const Checkpoint&) mutable {
    Output found;
    kernels_->refit_ar1(table_, rho, innovations.data(), work.data(), found.data());
    // Rounding may leave nothing, or less, of a draw that a model fits perfectly.
    const Lanes ratio = found.col(reduced_value).max(1e-300) / found.col(full_value).max(1e-300);
    return Ratios{.ratio = exponent() * ratio.log(), .effect = found.col(full_effect)};
  };
}

}  // namespace permlm::detail
