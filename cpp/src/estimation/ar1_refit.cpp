#include "estimation/ar1_refit.hpp"

#include <algorithm>
#include <cmath>

#include "estimation/ar1_products.hpp"

namespace permlm::detail {
namespace {

/// The columns, and then D'D times them, where D takes the differences within runs.
Matrix with_second_differences(const Matrix& columns, const Timeline& timeline) {
  const Index count = columns.cols();
  Matrix both = Matrix::Zero(columns.rows(), 2 * count);
  both.leftCols(count) = columns;
  for (Index j = 0; j < count; ++j) {
    for (Index row = 1; row < columns.rows(); ++row) {
      if (timeline.steps[row] != 1) continue;
      both(row, count + j) += columns(row, j) - columns(row - 1, j);
      both(row - 1, count + j) -= columns(row, j) - columns(row - 1, j);
    }
  }
  return both;
}

}  // namespace

bool Ar1Refit::serves(const RefitProblem& problem) {
  // With few rows to spare the determinant's weight turns too fast for the table's spacing.
  return problem.nuisance + problem.absorbed() <= 2 * problem.exponent();
}

Ar1Refit::Ar1Refit(const CovarianceFamily& family, const RefitProblem& problem)
    : kernels_(&problem.kernels),
      grid_(problem.space),
      exponent_(static_cast<double>(problem.exponent())),
      probes_(with_second_differences(problem.basis, problem.timeline)) {
  const Matrix& basis = problem.basis;
  const Index rows = basis.rows();
  const Index columns = basis.cols();
  if (problem.absorbed() > 0)
    ones_ = with_second_differences(problem.timeline.ones(), problem.timeline);
  for (Index row = 0; row < rows; ++row) {
    const std::int64_t step = problem.timeline.steps[row];
    if (step == 1) {
      ++runs_.back().end;
      continue;
    }
    const Index gap = std::ranges::find(gaps_, step) - gaps_.begin();
    if (step > 0 && gap == std::ssize(gaps_)) gaps_.push_back(step);
    runs_.push_back({row, row + 1, step == 0 ? -1 : gap});
  }

  const Index points = grid_.points();
  entries_.resize(
      2 + 2 * std::ssize(gaps_) + packed_size(columns) + problem.absorbed() * (columns + 1),
      points + lanes);
  table_ = {.entries = entries_.data(),
            .entry_size = entries_.rows(),
            .strides = grid_.strides,
            .nuisance = problem.nuisance,
            .columns = columns,
            .probes = all_columns(probes_),
            .wants_effect = problem.wants_sign,
            .runs = runs_.data(),
            .run_count = std::ssize(runs_),
            .gaps = std::ssize(gaps_),
            .ones = ones_.size() > 0 ? ones_.data() : nullptr};

  const auto products = make_products(
      family, {basis, false, problem.timeline, problem.kernels, false, problem.levels});
  for (Index first = 0; first < points; first += lanes) tabulate(first, *products);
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

Tile Ar1Refit::workspace() const {
  return Tile::Zero(lanes, 3 * (ar1_stride * table_.strides + 1) +
                               (5 + 2 * table_.gaps) * (table_.columns + 1) +
                               (table_.ones != nullptr ? 5 * table_.run_count : 0));
}

void Ar1Refit::tabulate(Index first_point, Products& products) {
  const Index columns = table_.columns;
  Tile angles(lanes, 1);
  for (Index lane = 0; lane < lanes; ++lane)
    angles(lane) = grid_.angle(static_cast<double>(first_point + lane));
  const Lanes d = 2 / (1 + (2 * angles).exp());
  Tile factor(lanes, packed_size(columns));
  Lanes log_determinants = products.evaluate(angles, Tile(), factor);
  kernels_->factorise(factor.data(), columns, least_pivot);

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
  entries.row(1) = (log_determinants / exponent_).exp().transpose();
  for (Index k = 0; k < table_.gaps; ++k) {
    const Lanes faded = complement_of_power(d, gaps_[k]);
    const Lanes weight = (1 - faded) * d * (2 - d) / (faded * (2 - faded));
    entries.row(2 + 2 * k) = -(weight * faded).transpose();
    entries.row(3 + 2 * k) = weight.transpose();
  }
  Index used = 2 + 2 * table_.gaps;
  entries.middleRows(used, inverse.cols()) = inverse.transpose();
  used += inverse.cols();
  for (Index series = 0; used < entries.rows(); ++series, used += columns + 1) {
    const auto level = products.levels()->middleCols(series * (columns + 1), columns + 1);
    entries.middleRows(used, columns + 1) = (level.colwise() / level.col(0)).transpose();
    entries.row(used) = level.col(0).inverse().transpose();
  }
}

Refit::Observed Ar1Refit::observe(const Vector& reduced_residuals, const Vector& full_residuals,
                                  const Checkpoint& /*checkpoint*/) const {
  Tile series = reduced_residuals.transpose().replicate<lanes, 1>();
  series.row(1) = full_residuals.transpose();
  ProfileMinima found;
  kernels_->refit_ar1(table_, 0, links(0).data(), series.data(), workspace().data(), found.data());
  return grid_.observed(found, exponent_);
}

Refit::Evaluator Ar1Refit::evaluator(Parameters null, const Observed& /*data*/) const {
  return [this, rho = null.front(), weights = links(null.front()), work = workspace()](
             Tile& innovations, const Checkpoint&) mutable {
    ProfileMinima found;
    kernels_->refit_ar1(table_, rho, weights.data(), innovations.data(), work.data(), found.data());
    return ratios_of(found, exponent_);
  };
}

}  // namespace permlm::detail
