// The root finder behind saddle points and quantiles.
#pragma once

#include <functional>

namespace permlm::detail {

struct RootSearch {
  double start = 0;
  double step = 1;       ///< The first stride; it doubles until the root is bracketed.
  double limit = 0;      ///< The search gives up beyond plus or minus this.
  double tolerance = 0;  ///< On the value of the function.
};

/// Where `function`, which may be infinite, passes from negative to positive. The result is
/// infinite if that lies beyond the limit.
double find_root(const std::function<double(double)>& function, const RootSearch& search);

}  // namespace permlm::detail
