// The covariance of the errors: a model to estimate, or one with all its parameters.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "permlm/design.hpp"
#include "permlm/errors.hpp"

namespace permlm {

/// A family of covariances, and the orders that pick its members.
///
/// "arma" has the orders p and q, and if it is seasonal also P, Q and the period. Its parameters
/// are the AR, MA, seasonal AR and seasonal MA coefficients. "car1" has no orders, and one
/// parameter: the rate at which the correlation decays with the design's times.
///
/// After those come standard deviations, over that of the innovations: of each variance group but
/// the first, and then of the random intercept.
struct Family {
  std::string name = "arma";
  std::vector<std::size_t> orders = {0, 0};
  std::size_t variance_groups = 0;  ///< How many the design has.
  bool random_intercept = false;    ///< For each series.
  bool automatic = false;           ///< Refitted tests of panels then choose how to shuffle.

  /// Whether the order of the rows matters.
  [[nodiscard]] bool is_serial() const { return name != "arma" || orders != Family().orders; }
};

/// For a process that is not known: an autoregression whose `order`, unless it is given, follows
/// from the size of the design alone. It has a seasonal factor if the rows hold three times the
/// `period`. Irregular times get "car1" instead. Panels get a random intercept, unless the design
/// has a level for each.
Family automatic_family(const Design& design, std::size_t period = 0, std::size_t order = 0);

/// A request to estimate the parameters. A test that is given one does so anew in every draw.
struct CovarianceModel {
  Family family;
  Estimator estimator = Estimator::reml;

  /// The parameters of the process, if only the standard deviations are to be estimated.
  std::optional<std::vector<double>> known_process = {};
};

/// A covariance that is known, or a fit's estimate of one. The default is independent errors.
struct Covariance {
  Family family = {};
  std::vector<double> parameters = {};
  bool estimated = false;         ///< Taking it as known then rejects too often in short series.
  bool drops_first_rows = false;  ///< Of each series, from a regression, as Cochrane-Orcutt does.

  static Covariance of(const Arma& process);

  /// Throws unless the parameters are those of a member of the family.
  void check() const;

  /// The solve with the Cholesky factor, at unit innovation variance, of the regressors of
  /// `columns`; and its inverse. Both keep every row.
  [[nodiscard]] std::vector<double> whiten(const Design& columns) const;
  [[nodiscard]] std::vector<double> recolour(const Design& columns) const;

  /// At lags 0 to `max_lag`.
  [[nodiscard]] std::vector<double> autocovariances(std::size_t max_lag) const;
};

/// Either of the two, as fits and tests take them.
class Errors : public std::variant<Covariance, CovarianceModel> {
 public:
  Errors(const Covariance& known) : variant(known) {}
  Errors(const CovarianceModel& model) : variant(model) {}
  Errors(const ErrorModel& errors);
};

/// The limit on each order of a process.
inline constexpr std::size_t max_order = 60;

/// Whether every root of 1 - ar[0] z - ar[1] z^2 - ... lies outside the unit circle.
bool is_stationary(std::vector<double> ar);

}  // namespace permlm
