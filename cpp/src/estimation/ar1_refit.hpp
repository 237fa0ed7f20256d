// The fast path of the refitted test for AR(1) errors.
#pragma once

#include "estimation/ar1_grid.hpp"

namespace permlm::detail {

/// Tabulates all that depends on rho and the design alone; kernels/ar1.hpp does the rest.
class Ar1Refit final : public Refit {
 public:
  static bool serves(const RefitProblem& problem);

  Ar1Refit(const CovarianceFamily& family, const RefitProblem& problem);
  Ar1Refit(const Ar1Refit&) = delete;
  Ar1Refit& operator=(const Ar1Refit&) = delete;

  [[nodiscard]] Observed observe(const Vector& reduced_residuals, const Vector& full_residuals,
                                 const Checkpoint& checkpoint) const override;
  [[nodiscard]] Evaluator evaluator(Parameters null, const Observed& data) const override;

 private:
  [[nodiscard]] Tile workspace() const;
  void tabulate(Index first_point, Products& products);
  [[nodiscard]] std::vector<double> links(double rho) const;

  const Kernels* kernels_;
  Ar1Grid grid_;
  double exponent_;
  std::vector<Ar1Run> runs_;
  std::vector<std::int64_t> gaps_;  ///< Their distinct lengths.
  Matrix probes_, ones_;
  Matrix entries_;
  Ar1Table table_;
};

}  // namespace permlm::detail
