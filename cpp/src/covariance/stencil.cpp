#include "covariance/stencil.hpp"

#include <algorithm>
#include <utility>

#include "watch.hpp"

namespace permlm::detail {

// Rows of different colours are whitened apart. Colours repeat only beyond every row's reach.
Stencil::Stencil(const Whitener& whitener, const Vector& scales) : own(scales) {
  const Indices reaches = whitener.reaches();
  if (reaches.empty()) return;
  starts = {0};
  for (const Index reach : reaches) starts.push_back(starts.back() + reach);
  earlier.resize(starts.back());
  const Index rows = scales.size();
  const Index colours = std::ranges::max(reaches) + 1;
  constexpr Index at_once = 16;
  for (Index first = 0; first < colours; first += at_once) {
    carry_on();
    Matrix columns = Matrix::Zero(rows, std::min(at_once, colours - first));
    for (Index k = 0; k < columns.cols(); ++k) {
      for (Index row = first + k; row < rows; row += colours) columns(row, k) = scales[row];
    }
    columns = whitener.whiten(std::move(columns));
    for (Index k = 0; k < columns.cols(); ++k) {
      for (Index row = first + k, lag = 0; row < rows; ++row) {
        if (lag == 0) own[row] = columns(row, k);
        if (lag > 0 && lag <= reaches[row]) earlier[starts[row] + lag - 1] = columns(row, k);
        if (++lag == colours) lag = 0;
      }
    }
  }
}

Recolour by_stencil(std::shared_ptr<const Whitener> whitener, const Kernels& kernels) {
  const Indices reaches = whitener->reaches();
  if (reaches.empty() || std::ranges::max(reaches) > 128) return by_whitener(std::move(whitener));
  const auto stencil = std::make_shared<Stencil>(*whitener, Vector::Ones(std::ssize(reaches)));
  stencil->own = stencil->own.cwiseInverse();
  return [stencil, &kernels](Tile& tile) {
    kernels.solve_stencil(stencil->own.data(), stencil->starts.data(), stencil->earlier.data(),
                          tile.cols(), tile.data());
  };
}

}  // namespace permlm::detail
