#include "regression/transform.hpp"

#include "checks.hpp"
#include "families/families.hpp"

namespace permlm::detail {
namespace {

FamilyPointer checked_family(const Covariance& covariance) {
  FamilyPointer family = find_family(covariance.family);
  require(covariance.parameters.size() == family->axes().size(), "bad_parameters",
          "the covariance does not have the number of parameters that its family has");
  family->check(covariance.parameters);
  return family;
}

Transform checked_transform(const Covariance& covariance, const Design& columns) {
  check_matrix(columns.regressors, "the values");
  check_rows(columns);
  return {{covariance.family, covariance.parameters}, Timeline(columns)};
}

}  // namespace

std::unique_ptr<Whitener> checked_whitener(const Covariance& covariance, const Timeline& timeline) {
  return checked_family(covariance)->whitener(covariance.parameters, timeline);
}

Transform::Transform(const Covariance& covariance, const Timeline& timeline)
    : whitener_(checked_whitener(covariance, timeline)),
      roots_(timeline.roots),
      dropped_(covariance.drops_first_rows ? timeline.series() : 0),
      identity_(covariance.parameters.empty() && roots_.size() == 0 && dropped_ == 0) {
  for (Index row = 0; dropped_ > 0 && row < timeline.rows(); ++row) {
    if (timeline.steps[row] > 0) kept_.push_back(row);
  }
  if (dropped_ > 0 && kept_.empty()) throw Error(no_residual_df());
}

Matrix Transform::whiten(Matrix columns) const {
  if (roots_.size() > 0) columns.array().colwise() *= roots_.array();
  return whitener_->whiten(std::move(columns));
}

Matrix Transform::recolour(Matrix innovations) const {
  innovations = whitener_->recolour(std::move(innovations));
  if (roots_.size() > 0) innovations.array().colwise() /= roots_.array();
  return innovations;
}

Vector Transform::forecast_sds(Index past, Index future) const {
  Vector sds = whitener_->forecast_variances(past, future).cwiseSqrt();
  if (roots_.size() > 0) sds.array() /= roots_.tail(future).array();
  return sds;
}

EffectsPointer Transform::effects(const std::vector<AbsorbedFactor>& factors) const {
  if (factors.empty()) return nullptr;
  const Index rows = std::ssize(factors[0].labels);
  return make_effects(factors, roots_.size() > 0 ? roots_ : Vector::Ones(rows), whitener_.get());
}

double Transform::log_determinant() const {
  return whitener_->log_determinant() - 2 * roots_.array().log().sum();
}

Matrix Transform::operator()(Matrix columns) const {
  Matrix whitened = whiten(std::move(columns));
  if (dropped_ == 0) return whitened;
  return whitened(kept_, Eigen::all);
}

std::vector<std::int64_t> Transform::kept(const std::vector<std::int64_t>& labels) const {
  if (dropped_ == 0) return labels;
  std::vector<std::int64_t> result;
  result.reserve(kept_.size());
  for (const Index row : kept_) result.push_back(labels[row]);
  return result;
}

const Covariance& known_part(const Errors& errors) {
  static const Covariance independent;
  const auto* known = std::get_if<Covariance>(&errors);
  return known != nullptr ? *known : independent;
}

const Covariance& whitening_part(const Errors& errors) {
  static const Covariance independent;
  return errors.least_squares() ? independent : known_part(errors);
}

Warnings taken_as_known(const Covariance& covariance) {
  if (!covariance.estimated) return {};
  return {
      {"estimate_as_known",
       "these errors are a fitted model's estimate, and tests that take them as known reject too "
       "often in short series; give {errors} no parameters, so that each draw estimates them "
       "or, if they come from other data, write them out"}};
}

}  // namespace permlm::detail

namespace permlm {

Covariance Covariance::of(const Arma& process) {
  Covariance result{.family = {.orders = {process.ar.size(), process.ma.size()}},
                    .parameters = process.ar};
  result.parameters.insert(result.parameters.end(), process.ma.begin(), process.ma.end());
  return result;
}

void Covariance::check() const { detail::checked_family(*this); }

std::vector<double> Covariance::whiten(const Design& columns) const {
  using namespace detail;
  return to_vector(checked_transform(*this, columns).whiten(view(columns.regressors)));
}

std::vector<double> Covariance::recolour(const Design& columns) const {
  using namespace detail;
  return to_vector(checked_transform(*this, columns).recolour(view(columns.regressors)));
}

std::vector<double> Covariance::autocovariances(std::size_t max_lag) const {
  detail::require(max_lag < std::size_t{1} << 28, "over_limit", "max_lag is limited to 2^28");
  return detail::checked_family(*this)->autocovariances(parameters, max_lag);
}

Errors::Errors(const ErrorModel& errors) : variant(Covariance::of(errors.process)) {
  if (errors.estimator == Estimator::fixed) return;
  *this = CovarianceModel{{.orders = {errors.ar_order, errors.ma_order}}, errors.estimator};
}

std::vector<double> whiten(MatrixView columns, const Arma& process, Steps steps) {
  return Covariance::of(process).whiten({columns, steps});
}

std::vector<double> recolour(MatrixView innovations, const Arma& process, Steps steps) {
  return Covariance::of(process).recolour({innovations, steps});
}

std::vector<double> autocovariances(const Arma& process, std::size_t max_lag) {
  return Covariance::of(process).autocovariances(max_lag);
}

}  // namespace permlm
