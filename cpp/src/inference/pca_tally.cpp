#include "inference/pca_tally.hpp"

#include <algorithm>
#include <mutex>

#include "checks.hpp"
#include "projection/factorisation.hpp"
#include "projection/gram.hpp"
#include "projection/spectrum.hpp"

namespace permlm::detail {

/// One thread's scratch space. `column(j)` gives a tile of that column, which may be overwritten.
/// Only the lanes that are `used` are sure to get their statistics.
class Components::Evaluator {
 public:
  explicit Evaluator(const Components& test)
      : test_(test),
        kernels_(test.shuffler_.kernels()),
        spectrum_(test.components_ == 0 ? std::min(rows(), columns()) : test.basis_.cols() + 1),
        tiles_(lanes, test.components_ == 0 ? test.data_.size() : 0),
        found_(lanes, test.statistics() + test.further()) {}

  template <class Column>
  const Tile& operator()(const Column& column, Index used, const Checkpoint& checkpoint) {
    if (test_.components_ == 0) return eigenvalues(column, used);
    for (Index j = 0; j < columns(); ++j) {
      checkpoint();
      found_.col(j) = share(j, column(j), used);
      found_.middleCols(columns() + j * test_.components_, test_.components_) =
          spectrum_.values.leftCols(test_.components_);
    }
    return found_;
  }

 private:
  [[nodiscard]] Index rows() const { return test_.data_.rows(); }
  [[nodiscard]] Index columns() const { return test_.data_.cols(); }

  // Z'Z and ZZ' have the same eigenvalues but for zeros, so the smaller one serves.
  template <class Column>
  const Tile& eigenvalues(const Column& column, Index used) {
    const bool tall = rows() >= columns();
    for (Index j = 0; j < columns(); ++j) {
      if (tiles_.cols() > 100'000) carry_on();
      const Tile& tile = column(j);
      for (Index i = 0; i < rows(); ++i)
        tiles_.col(tall ? j * rows() + i : i * columns() + j) = tile.col(i);
    }
    cross_products(tiles_, std::min(rows(), columns()), spectrum_.matrix, kernels_, used);
    spectrum_.solve(kernels_, used);
    const Index count = test_.statistics();
    Lanes total = Lanes::Zero();
    for (Index k = 0; k < count; ++k) {
      found_.col(k) = spectrum_.values.col(k);
      found_.col(count + k) = total += spectrum_.values.col(k);
    }
    return found_;
  }

  // ZZ' changes by two matrices of rank one, within the data's span and one direction more. The
  // column's squared loadings are its squared coordinates along the eigenvectors.
  Lanes share(Index j, Tile& tile, Index used) {
    const Index rank = test_.basis_.cols();
    Tile& moved = spectrum_.probe;
    Lanes outside;
    kernels_.project(tile.data(), all_columns(test_.basis_), moved.data());
    kernels_.subtract(tile.data(), all_columns(test_.basis_), moved.data(), outside.data());
    moved.col(rank) = outside.sqrt();

    const auto original = test_.coordinates_.col(j);
    for (Index a = 0; a <= rank; ++a) {
      for (Index b = 0; b <= a; ++b) {
        const double others = a < rank ? test_.scatter_(a, b) - original[a] * original[b] : 0;
        spectrum_.matrix.col(packed_index(a, b)) = others + moved.col(a) * moved.col(b);
      }
    }
    spectrum_.solve(kernels_, used);
    return moved.leftCols(test_.components_).square().rowwise().sum() / original.squaredNorm();
  }

  const Components& test_;
  const Kernels& kernels_;
  Spectrum spectrum_;
  Tile tiles_, found_;
};

Components::Components(const Matrix& data, Index components, std::uint64_t n_resamples,
                       const Kernels& kernels)
    : data_(data), components_(components), shuffler_(data_.rows(), n_resamples, kernels) {
  if (components == 0) return;
  basis_ = Factorisation(data_).basis();
  require(components < basis_.cols(), "too_many_components",
          "{n_components} must be below the rank of the data: that many account for everything");
  coordinates_.resize(basis_.cols(), data_.cols());
  for (Index j = 0; j < data_.cols(); ++j) {
    carry_on();
    coordinates_.col(j) = basis_.transpose().lazyProduct(data_.col(j));
  }
  scatter_ = cross_products(coordinates_.transpose(), kernels);
}

Index Components::statistics() const {
  return components_ == 0 ? std::min(data_.rows() - 1, data_.cols()) : data_.cols();
}

Index Components::further() const { return statistics() * std::max<Index>(components_, 1); }

Vector Components::observed(const Checkpoint& checkpoint) const {
  Tile tile;
  const auto unshuffled = [&](Index j) -> Tile& {
    return tile = data_.col(j).transpose().replicate<lanes, 1>();
  };
  return Evaluator(*this)(unshuffled, 1, checkpoint).row(0).max(0.0).transpose();
}

Tally Components::tally(const Shard& shard, Runner& runner) const {
  const Range range = shard.draws;
  const Workers workers = runner.workers(shard, shuffler_.draws());
  // An eigenvalue's rounding is in proportion to the largest one.
  const Vector values = observed(runner.checkpoint());
  const Index count = statistics();
  const Vector critical = values.array() * (1 - 1e-10) - 1e-14 * values.head(count).maxCoeff();
  std::vector<std::uint64_t> totals(values.size());
  std::vector<double> kept(shard.keep ? range.size() * count : 0);
  std::mutex merging;
  drive(range, workers, [&](Queue& queue) {
    Evaluator evaluate(*this);
    std::vector<Shuffled> shuffled;
    shuffled.reserve(data_.cols());
    for (Index j = 0; j < data_.cols(); ++j) {
      carry_on();
      shuffled.emplace_back(shuffler_, data_.col(j), column_seed(runner.seed(), j));
    }
    std::vector<std::uint64_t> extreme(totals.size());
    while (const auto batch = queue.next()) {
      const auto used = static_cast<Index>(batch->size());
      const Tile& found = evaluate([&](Index j) -> Tile& { return shuffled[j](batch->begin); },
                                   used, queue.checkpoint());
      for (Index k = 0; k < values.size(); ++k) {
        extreme[k] += (found.col(k).head(used) >= critical[k]).count();
      }
      if (kept.empty()) continue;
      Matrix::Map(&kept[(batch->begin - range.begin) * count], count, used) =
          found.topLeftCorner(used, count).transpose();
    }
    const std::scoped_lock lock(merging);
    for (Index k = 0; k < values.size(); ++k) totals[k] += extreme[k];
  });
  return {range, to_vector(Vector(values.head(count))), totals, std::move(kept)};
}

}  // namespace permlm::detail
