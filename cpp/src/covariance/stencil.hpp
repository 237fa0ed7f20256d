// Whitening written out: each innovation's weights on its own row and on those before it.
#pragma once

#include "covariance/family.hpp"

namespace permlm::detail {

struct Stencil {
  /// Of a whitener that knows its reaches, after the rows have been multiplied by `scales`.
  Stencil(const Whitener& whitener, const Vector& scales);

  Vector own;
  Indices starts;               ///< Of each row's other weights. Empty if there are none at all.
  std::vector<double> earlier;  ///< The nearest row first.
};

/// Through the stencil if that is short, and else through the whitener.
Recolour by_stencil(std::shared_ptr<const Whitener> whitener, const Kernels& kernels);

}  // namespace permlm::detail
