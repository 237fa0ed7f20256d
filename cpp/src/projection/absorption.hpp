// Which of a design's indicators are absorbed, and the columns that are then left to store.
#pragma once

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "covariance/family.hpp"
#include "owned_design.hpp"
#include "permlm/covariance.hpp"
#include "projection/effects.hpp"

namespace permlm::detail {

/// The factors that can be absorbed: whitening must leave their indicators on their own rows. Where
/// it mixes the rows of a series, a factor may also label the periods of series that are all alike,
/// since it then keeps its span.
struct Absorbable {
  enum Kind {
    none,
    any,
    of_whole_series,
    of_single_series,  ///< As a likelihood takes them.
  };

  Absorbable(Kind given, std::optional<Family> of_errors = {})
      : kind(given), family(std::move(of_errors)) {}
  bool operator==(Kind other) const { return kind == other; }

  Kind kind;
  std::optional<Family> family;  ///< If it has a band, the series need not be alike.
};

Absorbable absorbable(const Errors& errors);

/// All its levels are absorbed, and so the constant is.
struct AbsorbedFactor {
  Indices labels;
  Indices columns;         ///< For each level the design's column, or -1 for the baseline.
  bool by_period = false;  ///< Of series that are all alike.
  bool spreads = false;    ///< By period too, but whitening spreads its indicators to later rows.
};

/// Null without factors. `ones` is a column of ones, as the weights leave it.
EffectsPointer make_effects(const std::vector<AbsorbedFactor>& factors, const Vector& ones,
                            const Whitener* whitener = nullptr);

class Absorption {
 public:
  /// Borrows the design, which has been checked. The columns that are `wanted` stay.
  Absorption(const Design& design, const Absorbable& which,
             std::span<const std::size_t> wanted = {});
  Absorption(const Absorption&) = delete;
  Absorption& operator=(const Absorption&) = delete;

  [[nodiscard]] const std::vector<AbsorbedFactor>& factors() const { return factors_; }

  /// The columns that stay, and the design's number for each.
  [[nodiscard]] MatrixView regressors() const;
  [[nodiscard]] const std::vector<std::size_t>& numbers() const { return numbers_; }

  /// The design's column that is constant and has been absorbed, and its value.
  [[nodiscard]] const std::optional<std::pair<Index, double>>& intercept() const {
    return intercept_;
  }

  /// The design with these columns in place of those that stay. The absorbed ones follow them.
  [[nodiscard]] OwnedDesign beside(Matrix columns) const;

 private:
  void choose(const Absorbable& which, const std::vector<bool>& wanted);
  void store();

  Design design_;
  std::vector<AbsorbedFactor> factors_;
  std::optional<std::pair<Index, double>> intercept_;
  std::vector<std::size_t> numbers_;
  Matrix stored_;  ///< If the design has indicators.
};

/// The same design, with its indicators built as columns.
OwnedDesign with_all_columns(const Design& design);

/// The design's number for each column of its regressors.
std::vector<std::size_t> stored_numbers(const Design& design);

}  // namespace permlm::detail
