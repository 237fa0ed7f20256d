// The root finders behind saddle points, quantiles and intervals.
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

/// Where a function that jumps changes sign between two points, to within `tolerance`, by Brent's
/// method. It may do so several times, so which place is found depends on the method.
double find_jump(const std::function<double(double)>& function, double from, double to,
                 double tolerance);

}  // namespace permlm::detail
