#include "regression/regression.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "checks.hpp"

namespace permlm::detail {
namespace {

double value_of(const Effects::Combination& combination, const VectorIn& coefficients) {
  double total = 0;
  for (const auto& [slot, weight] : combination) total += weight * coefficients[slot];
  return total;
}

Effects::Combination added(Effects::Combination one, const Effects::Combination& other,
                           double times) {
  std::map<Index, double> weights(one.begin(), one.end());
  for (const auto& [slot, weight] : other) weights[slot] += times * weight;
  return {weights.begin(), weights.end()};
}

Matrix copied_into(Matrix spent, MatrixView columns) {
  if (spent.rows() == view(columns).rows())
    spent.conservativeResize(Eigen::NoChange, view(columns).cols());
  spent = view(columns);
  return spent;
}

}  // namespace

Regression::Regression(const Design& design, const Covariance& covariance,
                       const Checkpoint& checkpoint, Matrix spent)
    : Regression(design, covariance,
                 design.indicators.empty() ? Absorbable::none : absorbable(covariance), checkpoint,
                 std::move(spent)) {}

Regression::Regression(const Design& design, const Covariance& covariance, const Absorbable& which,
                       const Checkpoint& checkpoint, Matrix spent)
    : timeline(design),
      transform(covariance, timeline),
      absorption(design, which),
      factors(transform(copied_into(std::move(spent), absorption.regressors())), checkpoint,
              transform.effects(absorption.factors())),
      design_(design) {
  for (std::size_t f = 0; f < absorption.factors().size(); ++f) {
    if (!absorption.factors()[f].by_period) continue;
    const Indices& columns = absorption.factors()[f].columns;
    for (Index t = 0; t < std::ssize(columns); ++t) {
      period_slots_.push_back(factors.effects()->slot(f, t));
      if (columns[t] < 0) base_period_ = t;
    }
    one_series_ = std::make_shared<Transform>(covariance, first_series());
  }
}

Timeline Regression::first_series() const {
  Indices rows(period_slots_.size());
  std::iota(rows.begin(), rows.end(), 0);
  return timeline.part(rows);
}

Matrix Regression::in_periods(Matrix slots) const {
  if (one_series_) {
    slots(period_slots_, Eigen::all) = one_series_->recolour(slots(period_slots_, Eigen::all));
  }
  return slots;
}

PeriodCovariance Regression::period_covariance(const Covariance* other) const {
  const auto series =
      other == nullptr ? one_series_ : std::make_shared<const Transform>(*other, first_series());
  const Index count = std::ssize(period_slots_);
  return {[series](Matrix columns) { return series->recolour(std::move(columns)); },
          [series](Matrix columns) { return series->recolour_transposed(std::move(columns)); },
          series->forecast_sds(0, count).cwiseAbs2(), count, base_period_};
}

// A level is measured from its factor's baseline, and whatever holds the constant gets them all.
template <class Visit>
void Regression::each_absorbed(const Visit& visit) const {
  const auto& absorbed = absorption.factors();
  const auto level = [&](std::size_t f, Index number) {
    return Effects::Combination{{factors.effects()->slot(f, number), 1}};
  };
  std::vector<Effects::Combination> baselines(absorbed.size());
  Effects::Combination constant;
  for (std::size_t f = 0; f < absorbed.size(); ++f) {
    const Indices& columns = absorbed[f].columns;
    const Index number = std::ranges::find(columns, -1) - columns.begin();
    if (number < std::ssize(columns)) baselines[f] = level(f, number);
    constant = added(constant, baselines[f], 1);
  }
  if (const auto& intercept = absorption.intercept()) {
    visit(intercept->first, added({}, constant, 1 / intercept->second));
  }
  for (std::size_t f = 0; f < absorbed.size(); ++f) {
    const bool whole = baselines[f].empty();
    for (Index number = 0; number < std::ssize(absorbed[f].columns); ++number) {
      const Index column = absorbed[f].columns[number];
      if (column < 0) continue;
      visit(column, added(level(f, number), whole ? constant : baselines[f], whole ? 1 : -1));
    }
  }
}

std::vector<Alias> Regression::aliases() const {
  std::vector<Alias> found = factors.aliases();
  const auto& numbers = absorption.numbers();
  for (Alias& alias : found) {
    for (std::size_t& partner : alias.partners) partner = numbers[partner];
    if (factors.effects()) {
      const Vector column =
          transform(view(absorption.regressors()).col(static_cast<Index>(alias.column)));
      const double size = column.lpNorm<Eigen::Infinity>();
      const Vector rotated = factors.rotate(column);
      const Vector all = coefficients(column, rotated);
      each_absorbed([&](Index partner, const auto& /*combination*/) {
        if (std::abs(all[partner]) > 1e-7 * size) alias.partners.push_back(partner);
      });
      std::ranges::sort(alias.partners);
    }
    alias.column = numbers[alias.column];
  }
  return found;
}

Vector Regression::coefficients(const Vector& whitened, const Vector& rotated) const {
  const Vector own = factors.solve(rotated);
  Vector all = Vector::Zero(static_cast<Index>(design_.columns()));
  for (Index k = 0; k < own.size(); ++k) {
    all[static_cast<Index>(absorption.numbers()[factors.kept()[k]])] = own[k];
  }
  if (!factors.effects()) return all;
  Vector left = whitened;
  const Vector slots =
      in_periods(factors.effects()->remove(left) - factors.on_effects().lazyProduct(own));
  each_absorbed(
      [&](Index column, const auto& combination) { all[column] = value_of(combination, slots); });
  return all;
}

std::vector<Effects::Combination> Regression::absorbed_slots() const {
  std::vector<Effects::Combination> all(design_.columns());
  each_absorbed([&](Index column, const auto& combination) { all[column] = combination; });
  return all;
}

Vector Regression::fitted(const Vector& coefficients) const {
  Vector result = view(design_.regressors) * Vector(coefficients(stored_numbers(design_)));
  for (const Indicators& set : design_.indicators) {
    for (Index row = 0; row < result.size(); ++row) {
      if (set.places[row] < 0) continue;
      result[row] += coefficients[static_cast<Index>(set.first) + set.places[row]];
    }
  }
  return result;
}

double Regression::log_determinant() const {
  double total = factors.log_determinant();
  if (!factors.effects()) return total;
  if (const auto& intercept = absorption.intercept())
    total += 2 * std::log(std::abs(intercept->second));
  if (one_series_) {
    // Beside a larger factor the first period has no slot.
    total -= one_series_->log_determinant();
    if (period_slots_.front() == factors.effects()->rank()) {
      total += 2 * std::log(one_series_->recolour(Vector::Ones(std::ssize(period_slots_)))(0));
    }
  }
  return total + factors.effects()->log_determinant();
}

// Effects in no pattern lie in the span only if all do.
bool spans_effects(const Factorisation& factors, const Timeline& timeline, const Indices& labels) {
  Vector effects = timeline.ones();
  for (Index row = 0; row < effects.size(); ++row) {
    effects[row] *= std::sin(std::pow(static_cast<double>(labels[row]) + 1.5, 2));
  }
  return factors.spans(effects);
}

void require_free_levels(const Family& family, const Factorisation& factors,
                         const Timeline& timeline) {
  require(!family.random_intercept || timeline.series() < 2 ||
              !spans_effects(factors, timeline, timeline.series_labels()),
          "levels_twice",
          "the fixed effects give each unit a level already, which leaves nothing to a random "
          "intercept; remove one or the other");
}

}  // namespace permlm::detail
