// Whitening and recolouring: the solve and the product with the Cholesky factor of an ARMA
// covariance at unit innovation variance, in time and memory linear in the rows.
#pragma once

#include <cstdint>
#include <vector>

#include "covariance/family.hpp"

namespace permlm::detail {

/// The three transforms give the same factor; each is the cheapest for its case.
class ArmaWhitener final : public Whitener {
 public:
  ArmaWhitener(Arma process, const Timeline& timeline);

  [[nodiscard]] Matrix whiten(Matrix columns) const override;
  [[nodiscard]] Matrix recolour(Matrix innovations) const override;
  [[nodiscard]] Matrix recolour_transposed(Matrix columns) const override;
  [[nodiscard]] Vector forecast_variances(Index past, Index future) const override;
  [[nodiscard]] double log_determinant() const override;
  [[nodiscard]] Indices reaches() const override;

 private:
  enum class Form { none, prais_winsten, ansley, kalman };

  void prepare_prais_winsten();
  void prepare_ansley();
  void prepare_kalman();

  template <bool Whitening>
  void apply(Matrix& columns) const;
  template <bool Whitening>
  void apply_prais_winsten(double* column) const;
  template <bool Whitening>
  void apply_ansley(double* column) const;
  template <bool Whitening>
  void apply_kalman(Matrix& columns) const;

  Arma process_;
  std::vector<std::int64_t> steps_;
  Form form_ = Form::none;
  Vector scales_;  ///< Each row's standard deviation, given the rows before it.

  /// Prais-Winsten: the weight of each run's first row on the row before. Ansley: the band of the
  /// factor, a column for each place in a series until they repeat, entry k on the k-th
  /// subdiagonal.
  Matrix weights_;
  Indices run_starts_;  ///< Of rows that follow one another, with the last run's end.
};

}  // namespace permlm::detail
