#include "schemes/projector.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace permlm::detail {
namespace {

bool is_constant(const VectorIn& column) {
  return column.maxCoeff() - column.minCoeff() <=
         1e-13 * std::abs(column[0]) * std::sqrt(column.size());
}

std::optional<Projection::Pooling> pool_cells(const Projection& projection, const Indices& labels) {
  const Matrix& basis = projection.basis;
  const Index cells = labels.empty() ? basis.rows() : std::ranges::max(labels) + 1;
  const bool saturated =
      cells == basis.cols() + (projection.centred ? 1 : 0) && projection.df.tested > 1;
  const Index columns = saturated ? projection.nuisance() : basis.cols();
  // Summing a row costs about as much as projecting it on three columns.
  if (3 * basis.rows() + cells * (columns + 6) >= basis.size()) return std::nullopt;

  Projection::Pooling pooling{.members = Indices(labels.size()),
                              .ends = Indices(cells),
                              .scales = Vector(cells),
                              .basis = Matrix(cells, columns),
                              .saturated = saturated};
  std::iota(pooling.members.begin(), pooling.members.end(), 0);
  std::ranges::stable_sort(pooling.members, {}, [&](Index row) { return labels[row]; });
  for (const Index label : labels) ++pooling.ends[label];
  for (Index cell = 0, start = 0; cell < cells; ++cell) {
    pooling.scales[cell] = 1 / std::sqrt(pooling.ends[cell]);
    pooling.basis.row(cell) =
        basis.row(pooling.members[start]).head(columns) / pooling.scales[cell];
    start = pooling.ends[cell] += start;
  }
  return pooling;
}

}  // namespace

Projection::Projection(const Matrix& columns, EffectsPointer absorbed, DegreesOfFreedom degrees,
                       const Indices& cells, bool keeps_mean, bool robust)
    : df(degrees),
      effects(std::move(absorbed)),
      centred(keeps_mean && columns.cols() > df.tested && is_constant(columns.col(0))),
      basis(columns.rightCols(columns.cols() - (centred ? 1 : 0))) {
  if (robust) {
    Eigen::ArrayXd leverages = columns.rowwise().squaredNorm();
    if (effects) leverages += effects->leverages().array();
    RobustStatistic::check_leverages(leverages, columns.rightCols(df.tested));
    robust_weights = RobustStatistic::weights(leverages);
  } else if (!effects) {
    pooling = pool_cells(*this, cells);
  }
}

void Projection::multiply(const Kernels& kernels, const Tile& tile, Tile& sums,
                          double* products) const {
  if (!pooling) return kernels.project(tile.data(), all_columns(basis), products);
  kernels.pool(tile.data(), pooling->members.data(), pooling->ends.data(), pooling->scales.data(),
               sums.cols(), sums.data());
  kernels.project(sums.data(), all_columns(pooling->basis), products);
}

Projector::Projector(const Projection& projection, double total_ss, const Kernels& kernels)
    : projection_(&projection),
      kernels_(&kernels),
      basis_(all_columns(projection.basis)),
      total_ss_(total_ss),
      products_(Tile::Zero(lanes, projection.basis.cols())),
      sums_(Tile::Zero(lanes, projection.cells())),
      robust_(projection.basis.rows(), projection.df.tested, kernels) {}

[[gnu::noinline]] Lanes Projector::explicit_residuals(Tile& tile) {
  Lanes residual_ss;
  if (projection_->effects) projection_->effects->remove(tile, slots_);
  kernels_->project(tile.data(), basis_, products_.data());
  kernels_->subtract(tile.data(), basis_, products_.data(), residual_ss.data());
  return residual_ss;
}

[[gnu::noinline]] Lanes Projector::robust_statistic(Tile& tile) {
  explicit_residuals(tile);
  const Index tested = projection_->df.tested;
  for (Index j = 0; j < tested; ++j) {
    const auto column = projection_->basis.col(projection_->nuisance() + j);
    auto scores = robust_.scores(j);
    for (Index row = 0; row < tile.cols(); ++row) {
      scores.col(row) = tile.col(row) * (projection_->robust_weights[row] * column[row]);
    }
  }
  return robust_(products_.rightCols(tested));
}

// In a large unit the compiler stops inlining Eigen's small loops, which short draws would feel.
[[gnu::flatten]] Lanes Projector::operator()(Tile& tile) {
  if (projection_->robust_weights.size() > 0) return robust_statistic(tile);

  const auto& pooling = projection_->pooling;
  if (pooling) {
    projection_->multiply(*kernels_, tile, sums_, products_.data());
  } else {
    kernels_->project(tile.data(), basis_, products_.data());
  }

  Lanes nuisance_ss;
  Lanes tested_ss;
  kernels_->add_squares(products_.data(), projection_->nuisance(), products_.cols(),
                        nuisance_ss.data(), tested_ss.data());
  if (pooling && pooling->saturated) {
    kernels_->subtract(sums_.data(), all_columns(pooling->basis), products_.data(),
                       tested_ss.data());
  }
  if (projection_->effects) nuisance_ss += projection_->effects->explained(tile, slots_);
  Lanes residual_ss = total_ss_ - nuisance_ss - tested_ss;

  // The difference has lost its digits where a draw fits almost perfectly.
  const double doubtful = 1e-4 * total_ss_;
  if (residual_ss.minCoeff() < doubtful) {
    residual_ss = (residual_ss < doubtful).select(explicit_residuals(tile), residual_ss);
  }
  return projection_->df.statistic(tested_ss, residual_ss, products_.rightCols<1>());
}

}  // namespace permlm::detail
