// The exact Durbin-Watson test for serial correlation.
#pragma once

#include <span>

#include "permlm/control.hpp"
#include "permlm/design.hpp"
#include "permlm/hypothesis.hpp"

namespace permlm {

struct DurbinWatsonOptions {
  /// The side of zero on which the autocorrelation lies: `greater` rejects for small statistics.
  Alternative alternative = Alternative::greater;
  bool modified = false;   ///< King's form, which adds the squares at the ends of each run of rows.
  Progress progress = {};  ///< Its total is 0: unknown.
};

struct DurbinWatsonResult {
  double statistic = 0;
  double pvalue = 1;
};

/// Tests the least-squares residuals, in time linear in the rows. The p-value is exact for
/// independent Gaussian errors. No difference is taken across a gap or between two series.
///
/// Throws std::invalid_argument for values that are not finite, aliased columns, a perfect fit, or
/// too few rows in neighbouring periods.
DurbinWatsonResult durbin_watson(std::span<const double> response, const Design& design,
                                 const DurbinWatsonOptions& options = {});

}  // namespace permlm
