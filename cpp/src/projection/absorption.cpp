#include "projection/absorption.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "checks.hpp"
#include "covariance/stencil.hpp"
#include "room.hpp"

namespace permlm::detail {
namespace {

constexpr double most_entries = 5e8;
constexpr std::ptrdiff_t most_built_levels = 2'000;  // Their cost goes with the square.

bool has_baseline(const AbsorbedFactor& factor) { return std::ranges::min(factor.columns) < 0; }

/// Levels are numbered as they appear, and wanted ones join the baseline. Nothing if a column is
/// empty, which is for the check of aliases to report.
std::optional<AbsorbedFactor> factor_of(const Indicators& indicators,
                                        const std::vector<bool>& wanted) {
  AbsorbedFactor factor;
  Indices levels(indicators.count + 1, -1);
  for (const std::int64_t place : indicators.places) {
    const bool own = place >= 0 && !wanted[indicators.first + place];
    Index& level = levels[own ? place + 1 : 0];
    if (level < 0) {
      level = std::ssize(factor.columns);
      factor.columns.push_back(own ? static_cast<Index>(indicators.first) + place : -1);
    }
    factor.labels.push_back(level);
  }
  for (std::size_t k = 0; k < indicators.count; ++k) {
    if (levels[k + 1] < 0 && !wanted[indicators.first + k]) return std::nullopt;
  }
  if (factor.columns.size() < 2) return std::nullopt;
  return factor;
}

/// If the factor's levels are the periods, numbers them in the order of time.
bool order_by_period(const Timeline& timeline, AbsorbedFactor& factor) {
  Indices periods = timeline.period_labels();
  if (std::ranges::max(periods) + 1 != std::ssize(factor.columns)) return false;
  Indices levels(factor.columns.size(), -1);
  for (Index row = 0; row < timeline.rows(); ++row) {
    const Index known = std::exchange(levels[periods[row]], factor.labels[row]);
    if (known >= 0 && known != factor.labels[row]) return false;
  }
  for (Index& level : levels) level = factor.columns[level];
  factor.columns = std::move(levels);
  factor.labels = std::move(periods);
  return true;
}

bool admits(const Absorbable& which, const Timeline& timeline, AbsorbedFactor& factor) {
  if (which == Absorbable::any) return true;
  if (timeline.constant_in_series(factor.labels)) {
    return which == Absorbable::of_whole_series ||
           (std::ssize(factor.columns) == timeline.series() &&
            timeline.constant_in_series(timeline.groups));
  }
  factor.by_period = timeline.roots.size() == 0 && timeline.groups.empty() &&
                     timeline.is_balanced() && factor.labels == timeline.period_labels();
  factor.spreads = !factor.by_period && which.family && timeline.series() > 1 &&
                   has_band(*which.family, timeline) && order_by_period(timeline, factor);
  return factor.by_period || factor.spreads;
}

}  // namespace

Absorbable absorbable(const Errors& errors) {
  if (const auto* model = std::get_if<CovarianceModel>(&errors)) {
    return {model->known_process ? Absorbable::none : Absorbable::of_single_series, model->family};
  }
  const auto& known = std::get<Covariance>(errors);
  if (known.drops_first_rows) return Absorbable::none;
  const std::size_t ratios = std::max<std::size_t>(known.family.variance_groups, 1) - 1;
  return {known.parameters.size() > ratios ? Absorbable::of_whole_series : Absorbable::any,
          known.family};
}

EffectsPointer make_effects(const std::vector<AbsorbedFactor>& factors, const Vector& ones,
                            const Whitener* whitener) {
  if (factors.empty()) return nullptr;
  const Vector whitened = whitener != nullptr ? Vector(whitener->whiten(ones)) : ones;
  std::vector<Effects::Factor> scaled;
  scaled.reserve(factors.size());
  for (const AbsorbedFactor& factor : factors) {
    scaled.push_back({factor.labels, std::ssize(factor.columns),
                      factor.by_period ? Vector::Ones(ones.size()) : whitened});
    if (!factor.spreads || whitener == nullptr) continue;
    Stencil stencil(*whitener, ones);
    scaled.back().scales = std::move(stencil.own);
    scaled.back().starts = std::move(stencil.starts);
    scaled.back().earlier = std::move(stencil.earlier);
  }
  return std::make_shared<Effects>(std::move(scaled));
}

OwnedDesign with_all_columns(const Design& design) {
  const Absorption all(design, Absorbable::none);
  Design columns = design;
  columns.regressors = all.regressors();
  columns.indicators = {};
  return OwnedDesign(columns);
}

std::vector<std::size_t> stored_numbers(const Design& design) {
  std::vector<std::size_t> numbers(design.columns());
  std::iota(numbers.begin(), numbers.end(), 0);
  for (const Indicators& set : design.indicators) {
    std::erase_if(numbers,
                  [&](std::size_t k) { return k >= set.first && k < set.first + set.count; });
  }
  return numbers;
}

Absorption::Absorption(const Design& design, const Absorbable& which,
                       std::span<const std::size_t> wanted)
    : design_(design), numbers_(design.columns()) {
  std::iota(numbers_.begin(), numbers_.end(), 0);
  if (design.indicators.empty()) return;
  std::vector<bool> stays(design.columns());
  for (const std::size_t column : wanted) stays[column] = true;
  if (which != Absorbable::none && design.strata.empty()) choose(which, stays);
  store();
}

// The constant must come once: from an intercept, or from a factor that has no baseline.
void Absorption::choose(const Absorbable& which, const std::vector<bool>& wanted) {
  const auto regressors = view(design_.regressors);
  const std::vector<std::size_t> stored = stored_numbers(design_);
  for (Index j = 0; j < regressors.cols() && !intercept_; ++j) {
    const double value = regressors(0, j);
    if (!wanted[stored[j]] && value != 0 && (regressors.col(j).array() == value).all()) {
      intercept_ = {stored[j], value};
    }
  }
  const Timeline timeline(design_);
  std::vector<AbsorbedFactor> candidates;
  for (const Indicators& indicators : design_.indicators) {
    auto factor = factor_of(indicators, wanted);
    if (factor && admits(which, timeline, *factor)) candidates.push_back(std::move(*factor));
  }
  std::ranges::stable_sort(candidates, std::greater(),
                           [](const AbsorbedFactor& factor) { return factor.columns.size(); });
  bool has_constant = intercept_.has_value();
  for (AbsorbedFactor& factor : candidates) {
    const bool holds_constant = !has_baseline(factor);
    if (holds_constant && has_constant) continue;
    factors_.push_back(std::move(factor));
    if (factors_.size() > 1 && make_effects(factors_, Vector::Ones(timeline.rows()))->singular()) {
      factors_.pop_back();
    } else {
      has_constant = has_constant || holds_constant;
    }
  }
  if (!has_constant) factors_.clear();
  if (factors_.empty()) intercept_.reset();
}

void Absorption::store() {
  Indices places(design_.columns());
  if (intercept_) places[intercept_->first] = -1;
  for (const AbsorbedFactor& factor : factors_) {
    for (const Index column : factor.columns) {
      if (column >= 0) places[column] = -1;
    }
  }
  std::erase_if(numbers_, [&](std::size_t column) { return places[column] < 0; });
  for (Index j = 0; j < std::ssize(numbers_); ++j) places[numbers_[j]] = j;

  const auto regressors = view(design_.regressors);
  require(
      static_cast<double>(regressors.rows()) * static_cast<double>(numbers_.size()) <= most_entries,
      "too_wide",
      "these fixed effects cannot be absorbed here, and as columns they would pass the limit of "
      "500,000,000 entries; use the default method, with the units as the {panel}");
  for (const Indicators& set : design_.indicators) {
    const auto own = std::span(places).subspan(set.first, set.count);
    const auto built = std::ranges::count_if(own, [](Index place) { return place >= 0; });
    require(
        built + (std::ranges::min(set.places) < 0 ? 1 : 0) <= most_built_levels, "too_wide",
        "a factor of over 2,000 levels must be absorbed, which it cannot be if it is tested or, "
        "with serial errors, changes within a series; merge levels, or make it the {panel} and "
        "test other terms");
  }
  require_room({.values = {}, .rows = design_.regressors.rows, .columns = numbers_.size()}, 2, 0);
  stored_.setZero(regressors.rows(), std::ssize(numbers_));
  const std::vector<std::size_t> given = stored_numbers(design_);
  for (Index j = 0; j < regressors.cols(); ++j) {
    if (places[given[j]] >= 0) stored_.col(places[given[j]]) = regressors.col(j);
  }
  for (const Indicators& set : design_.indicators) {
    for (Index row = 0; row < stored_.rows(); ++row) {
      const Index place = set.places[row] < 0 ? -1 : places[set.first + set.places[row]];
      if (place >= 0) stored_(row, place) = 1;
    }
  }
}

MatrixView Absorption::regressors() const {
  return design_.indicators.empty() ? design_.regressors : borrow(stored_);
}

OwnedDesign Absorption::beside(Matrix columns) const {
  if (!factors_.empty()) {
    columns.conservativeResize(Eigen::NoChange, columns.cols() + 1);
    columns.rightCols<1>().setOnes();
  }
  Design design = design_;
  design.regressors = borrow(columns);
  design.names = {};
  design.terms = {};
  std::vector<Indicators> indicators;
  std::size_t first = columns.cols();
  for (const AbsorbedFactor& factor : factors_) {
    Indicators& set = indicators.emplace_back(Indicators{first, factor.columns.size() - 1, {}});
    for (const Index level : factor.labels) set.places.push_back(level - 1);
    first += set.count;
  }
  design.indicators = indicators;
  return OwnedDesign(design);
}

}  // namespace permlm::detail
