#include "covariance/transform.hpp"

#include "checks.hpp"

namespace permlm::detail {
namespace {

FamilyPointer checked_family(const Covariance& covariance) {
  FamilyPointer family = find_family(covariance.family);
  require(covariance.parameters.size() == family->axes().size(), "bad_parameters",
          "the covariance does not have the number of parameters that its family has");
  family->check(covariance.parameters);
  return family;
}

std::unique_ptr<Whitener> checked_whitener(const Covariance& covariance, const Design& columns) {
  check_matrix(columns.regressors, "the values");
  check_steps(columns.steps, columns.regressors.rows);
  return checked_family(covariance)->whitener(covariance.parameters, Timeline(columns));
}

}  // namespace

Transform::Transform(const Covariance& covariance, const Timeline& timeline)
    : whitener_(checked_family(covariance)->whitener(covariance.parameters, timeline)),
      dropped_(covariance.drops_first_rows ? timeline.series() : 0) {
  for (Index row = 0; dropped_ > 0 && row < timeline.rows(); ++row) {
    if (timeline.steps[row] > 0) kept_.push_back(row);
  }
  if (dropped_ > 0 && kept_.empty()) throw Error(no_residual_df());
}

Matrix Transform::operator()(const MatrixIn& columns) const {
  Matrix whitened = whitener_->whiten(columns);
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
  return to_vector(checked_whitener(*this, columns)->whiten(view(columns.regressors)));
}

std::vector<double> Covariance::recolour(const Design& columns) const {
  using namespace detail;
  return to_vector(checked_whitener(*this, columns)->recolour(view(columns.regressors)));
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
