#include "covariance/lattice.hpp"

#include <algorithm>

#include "covariance/process.hpp"

namespace permlm::detail {

Lattice::Lattice(Index order, const Timeline& timeline, const Kernels& kernels)
    : kernels_(&kernels),
      partials_(lanes, order),
      stages_(lanes, packed_size(order)),
      scales_(lanes, order) {
  for (Index row = 0; row < timeline.rows(); ++row) {
    if (timeline.steps[row] == 0) starts_.push_back(row);
  }
  starts_.push_back(timeline.rows());
}

LatticeTask Lattice::task(Index rows) const {
  const Index series = std::lower_bound(starts_.begin(), starts_.end() - 1, rows) - starts_.begin();
  return {partials_.cols(), starts_.data(), series, stages_.data(), scales_.data()};
}

bool Lattice::set(std::vector<double> ar) {
  if (!to_partials(ar)) return false;
  for (Index k = 0; k < partials_.cols(); ++k) partials_.col(k).setConstant(ar[k]);
  expand();
  return true;
}

void Lattice::expand() {
  const Index order = partials_.cols();
  for (Index m = 0; m < order; ++m) {
    const Lanes partial = partials_.col(m);
    for (Index i = 0; i < m; ++i) {
      stages_.col(packed_index(m, i)) = stages_.col(packed_index(m - 1, i)) -
                                        partial * stages_.col(packed_index(m - 1, m - 1 - i));
    }
    stages_.col(packed_index(m, m)) = partial;
  }
  Lanes left = Lanes::Ones();
  for (Index m = order; m-- > 0;) {
    left *= (1 - partials_.col(m)) * (1 + partials_.col(m));
    scales_.col(m) = left.rsqrt();
  }
}

void Lattice::fit(Tile& series) {
  backward_.resize(lanes, series.cols());
  kernels_->burg(task(), series.data(), backward_.data(), partials_.data());
  expand();
  for (std::size_t s = 0; s + 1 < starts_.size(); ++s) {
    const Index early = std::min(scales_.cols(), starts_[s + 1] - starts_[s]);
    for (Index t = 0; t < early; ++t) series.col(starts_[s] + t) /= scales_.col(t);
  }
}

}  // namespace permlm::detail
