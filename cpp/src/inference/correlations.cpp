#include "inference/correlations.hpp"

#include <algorithm>
#include <cmath>

namespace permlm::detail {

ResidualBlock::ResidualBlock(const ResponseModel& model, Index count)
    : sign_(extremeness(1, model.plan().scheme().alternative())),
      precise_(model.plan().shuffler().rows(), count) {
  // A sum of n products of unit vectors is off by at most n + 2 roundings. In long series that
  // leaves so many scores in doubt that single precision saves nothing.
  const Index rows = precise_.rows();
  if (rows > 1200) return;
  rough_.resize(rows, count);
  if (model.plan().shuffler().kernels().takes_coarse && model.linear()->nuisance() > 0) {
    coarse_.resize(rows + rows % 2, count);
  }
}

void ResidualBlock::store(const ResponseModel::Group& group, Index first) {
  const Index rows = precise_.rows();
  for (Index j = first; j < std::min(first + lanes, precise_.cols()); ++j) {
    const double* source = &group.residuals(j - first, 0);
    double* precise = &precise_(0, j);
    for (Index row = 0; row < rows; ++row) precise[row] = sign_ * source[row * lanes];
    if (rough_.size() == 0) continue;
    float* rough = &rough_(0, j);
    for (Index row = 0; row < rows; ++row) rough[row] = static_cast<float>(precise[row]);
    if (coarse_.size() == 0) continue;
    std::int16_t* coarse = &coarse_(0, j);
    coarse[coarse_.rows() - 1] = 0;
    for (Index row = 0; row < rows; ++row) {
      // Truncation rounds a positive number down.
      const auto raised = static_cast<int>(rough[row] * coarse_scale + 32768.5F);
      coarse[row] = static_cast<std::int16_t>(raised - 32768);
    }
  }
}

Correlations::Correlations(const ResponseModel& model, std::uint64_t seed)
    : scheme_(model.plan().scheme()),
      basis_(model.linear()->basis),
      sources_(Shuffled::sources(scheme_.shuffler(), seed)),
      precise_{Tile(lanes, basis_.size()), Tile(lanes, basis_.size())},
      rough_(batch_size, basis_.size()),
      coarse_(batch_size, (basis_.rows() + 1) / 2 * basis_.cols()) {}

void Correlations::count(std::uint64_t first_draw, const ResidualBlock& block,
                         std::span<const Index> columns, const double* critical,
                         const Exceedances& counts, std::uint16_t* marks,
                         const Checkpoint& checkpoint) {
  const Kernels& kernels = scheme_.shuffler().kernels();
  for (Index half = 0; half < 2; ++half) {
    kernels.unshuffle(sources_(first_draw + half * lanes).data(), all_columns(basis_),
                      precise_[half].data(), rough_.data() + half * lanes);
  }
  const double rough_error = static_cast<double>(basis_.rows() + basis_.cols() + 8) * 0x1p-24 *
                             std::sqrt(2 * basis_.cols());
  // Rounding to integers moves a unit vector by at most `moved`. The nuisance's coordinates feel
  // that once from the response, and once from each column.
  const bool coarse = block.coarse_.size() > 0;
  const Index tested = scheme_.partition().tested();
  const double moved = 0.51 * std::sqrt(basis_.rows()) / coarse_scale;
  const double shift = moved * (1 + (1 + moved) * std::sqrt(basis_.cols() - tested));
  const Index stretch = panel_columns * std::max<Index>(50'000 / basis_.size(), 16);
  for (Index first = 0; first < std::ssize(columns); first += stretch) {
    if (first > 0) checkpoint();
    kernels.count_correlations(
        {.responses = block.precise_.data(),
         .rows = basis_.rows(),
         .members = &columns[first],
         .count = std::min(stretch, std::ssize(columns) - first),
         .critical = critical + first,
         .marks = marks != nullptr ? marks + first : nullptr,
         .bases = {precise_[0].data(), precise_[1].data()},
         .columns = basis_.cols(),
         .tested = tested,
         .oriented = scheme_.alternative() != Alternative::two_sided,
         .rough_responses = block.rough_.size() > 0 ? block.rough_.data() : nullptr,
         .rough_bases = rough_.data(),
         .rough_error = rough_error,
         .coarse_responses = coarse ? block.coarse_.data() : nullptr,
         .coarse_bases = coarse_.data(),
         .coarse_error = coarse ? shift * (2 + shift) : 0},
        {counts.own + first, counts.stepdown + first, counts.maxima, counts.draws});
  }
}

}  // namespace permlm::detail
