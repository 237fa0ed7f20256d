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
  return problem.nuisance <= 2 * (problem.basis.rows() - problem.nuisance);
}

Ar1Refit::Ar1Refit(const RefitProblem& problem)
    : kernels_(&problem.kernels),
      bound_(problem.space.bound(0)),
      probes_(Matrix::Zero(problem.basis.rows(), 2 * problem.basis.cols())) {
  const Matrix& basis = problem.basis;
  const Index rows = basis.rows();
  const Index columns = basis.cols();
  probes_.leftCols(columns) = basis;
  for (Index row = 0; row < rows; ++row) {
    const std::int64_t step = problem.timeline.steps[row];
    if (step == 1) {
      ++runs_.back().end;
      probes_.row(row).tail(columns) += basis.row(row) - basis.row(row - 1);
      probes_.row(row - 1).tail(columns) -= basis.row(row) - basis.row(row - 1);
      continue;
    }
    const Index gap = std::ranges::find(gaps_, step) - gaps_.begin();
    if (step > 0 && gap == std::ssize(gaps_)) gaps_.push_back(step);
    runs_.push_back({row, row + 1, step == 0 ? -1 : gap});
  }

  const Index strides = 2 + static_cast<Index>(std::ceil(2 * bound_ / coarse_spacing));
  const Index points = strides * ar1_stride + 1;
  entries_.resize(2 + 2 * std::ssize(gaps_) + packed_size(columns), points + lanes);
  table_ = {.entries = entries_.data(),
            .strides = strides,
            .nuisance = problem.nuisance,
            .columns = columns,
            .probes = all_columns(probes_),
            .wants_effect = problem.wants_sign,
            .runs = runs_.data(),
            .run_count = std::ssize(runs_),
            .gaps = std::ssize(gaps_)};

  Ar1Products products({basis, false, problem.timeline, problem.kernels});
  for (Index first = 0; first < points; first += lanes) tabulate(first, products);
}

std::vector<double> Ar1Refit::links(double rho) const {
  std::vector<double> result;
  for (const Ar1Run& run : runs_) {
    const double weight = run.gap < 0 ? 0 : std::pow(rho, gaps_[run.gap]);
    result.push_back(weight);
    result.push_back(std::sqrt((1 - weight) * (1 + weight) / ((1 - rho) * (1 + rho))));
  }
  return result;
}

double Ar1Refit::angle(double place) const {
  const auto inner_points = static_cast<double>((table_.strides - 2) * ar1_stride);
  return bound_ * (2 * (place - ar1_stride) / inner_points - 1);
}

double Ar1Refit::exponent() const { return static_cast<double>(probes_.rows() - table_.nuisance); }

Tile Ar1Refit::workspace() const {
  return Tile::Zero(
      lanes, 3 * (ar1_stride * table_.strides + 1) + (5 + 2 * table_.gaps) * (table_.columns + 1));
}

// The criterion is exponent * log(weight * RSS), so a draw minimises that product and needs no
// logarithm until the end.
void Ar1Refit::tabulate(Index first_point, Ar1Products& products) {
  const Index columns = table_.columns;
  Lanes d;
  for (Index lane = 0; lane < lanes; ++lane) {
    d[lane] = 2 / (1 + std::exp(2 * angle(static_cast<double>(first_point + lane))));
  }
  Tile factor(lanes, packed_size(columns));
  Lanes log_determinants = products.at(d, factor);
  kernels_->factorise(factor.data(), columns, 1e-30);

  Tile inverse(lanes, factor.cols());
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
  for (Index k = 0; k < table_.gaps; ++k) {
    const Lanes faded = complement_of_power(d, gaps_[k]);
    const Lanes weight = (1 - faded) * d * (2 - d) / (faded * (2 - faded));
    entries.row(2 + 2 * k) = -(weight * faded).transpose();
    entries.row(3 + 2 * k) = weight.transpose();
  }
  entries.bottomRows(inverse.cols()) = inverse.transpose();
}

Refit::Observed Ar1Refit::observe(const Vector& reduced_residuals, const Vector& full_residuals,
                                  const Checkpoint& /*checkpoint*/) const {
  Tile series = reduced_residuals.transpose().replicate<lanes, 1>();
  series.row(1) = full_residuals.transpose();
  Output found;
  kernels_->refit_ar1(table_, 0, links(0).data(), series.data(), workspace().data(), found.data());
  return {.ratio = exponent() * std::log(found(0, reduced_value) / found(1, full_value)),
          .effect = found(0, full_effect),
          .null_parameters = {std::tanh(angle(found(0, reduced_place)))}};
}

Refit::Evaluator Ar1Refit::evaluator(Parameters null) const {
  return [this, rho = null.front(), weights = links(null.front()), work = workspace()](
             Tile& innovations, const Checkpoint&) mutable {
    Output found;
    kernels_->refit_ar1(table_, rho, weights.data(), innovations.data(), work.data(), found.data());
    // Rounding may leave nothing, or less, of a draw that a model fits perfectly.
    const Lanes ratio = found.col(reduced_value).max(1e-300) / found.col(full_value).max(1e-300);
    return Ratios{.ratio = exponent() * ratio.log(), .effect = found.col(full_effect)};
  };
}

}  // namespace permlm::detail
