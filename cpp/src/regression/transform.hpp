// A covariance applied to the rows of a regression.
#pragma once

#include <memory>
#include <vector>

#include "covariance/family.hpp"
#include "permlm/diagnostic.hpp"
#include "projection/absorption.hpp"

namespace permlm::detail {

class Transform {
 public:
  /// Checks the covariance.
  Transform(const Covariance& covariance, const Timeline& timeline);

  /// Weighs and whitens the columns; and the inverse.
  [[nodiscard]] Matrix whiten(Matrix columns) const;
  [[nodiscard]] Matrix recolour(Matrix innovations) const;

  /// Of columns that are weighted already.
  [[nodiscard]] Matrix recolour_transposed(Matrix columns) const {
    return whitener_->recolour_transposed(std::move(columns));
  }

  /// Of each row from `past` on, given the rows before those.
  [[nodiscard]] Vector forecast_sds(Index past, Index future) const;

  /// Whether `operator()` leaves columns as they are.
  [[nodiscard]] bool is_identity() const { return identity_; }

  /// Whitens the columns, and leaves out the rows that the covariance drops.
  [[nodiscard]] Matrix operator()(Matrix columns) const;

  /// Labels of rows, less those rows.
  [[nodiscard]] std::vector<std::int64_t> kept(const std::vector<std::int64_t>& labels) const;

  /// The whitened indicators of these factors.
  [[nodiscard]] EffectsPointer effects(const std::vector<AbsorbedFactor>& factors) const;

  /// Of the covariance matrix.
  [[nodiscard]] double log_determinant() const;
  [[nodiscard]] Index dropped() const { return dropped_; }

 private:
  std::unique_ptr<Whitener> whitener_;
  Vector roots_;
  Index dropped_;
  bool identity_;
  Indices kept_;  ///< If any row is dropped.
};

std::unique_ptr<Whitener> checked_whitener(const Covariance& covariance, const Timeline& timeline);

/// The covariance itself, or for a model to be estimated independent errors.
const Covariance& known_part(const Errors& errors);

/// What a test whitens its data by: the same, unless the estimates are those of least squares.
const Covariance& whitening_part(const Errors& errors);

/// A warning if the covariance is an estimate, for what could have estimated it itself.
Warnings taken_as_known(const Covariance& covariance);

}  // namespace permlm::detail
