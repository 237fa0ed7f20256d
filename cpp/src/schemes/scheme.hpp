// A permutation scheme, prepared for one design.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "covariance/family.hpp"
#include "draws/shuffler.hpp"
#include "draws/trial.hpp"
#include "permlm/permutation.hpp"
#include "projection/contrast.hpp"
#include "regression/partition.hpp"
#include "schemes/projector.hpp"

namespace permlm::detail {

/// What a scheme is prepared from. It lives only as long as the preparation.
struct Problem {
  const MatrixIn& regressors;     ///< Whitened if the errors are known.
  const EffectsPointer& effects;  ///< Likewise.
  const Design& design;           ///< The caller's.
  const ColumnForm& form;
  const Errors& errors;
  const Timeline& timeline;  ///< It outlives the scheme.
  const Exchange& exchange;  ///< Of the whitened rows, as are the options' clusters.
  const TestOptions& options;
  const Kernels& kernels;
  const Checkpoint& checkpoint;

  [[nodiscard]] Matrix tested_columns() const {
    return select_columns(regressors, form.hypothesis().columns);
  }
};

class Scheme {
 public:
  explicit Scheme(const Problem& problem)
      : partition_(problem.regressors, problem.effects, problem.design, problem.form.hypothesis(),
                   problem.checkpoint),
        alternative_(problem.form.hypothesis().alternative) {}
  virtual ~Scheme() = default;

  [[nodiscard]] const Partition& partition() const { return partition_; }
  [[nodiscard]] Alternative alternative() const { return alternative_; }
  [[nodiscard]] virtual const Shuffler& shuffler() const = 0;
  [[nodiscard]] virtual Index residual_df() const { return partition_.residual_df(); }
  [[nodiscard]] const Warnings& warnings() const { return warnings_; }

  /// `response` is whitened as the regressors were, has unit length, and is not fitted perfectly.
  /// The trial borrows from the scheme.
  [[nodiscard]] virtual Trial trial(const Vector& response, std::uint64_t seed,
                                    const Checkpoint& checkpoint) const = 0;

  /// Whether a draw's statistic is the whole model's plain one, of shuffled residuals.
  [[nodiscard]] virtual bool shuffles_plain_residuals() const { return false; }

  /// If a draw is linear in the response, and its statistic plain: what it is projected on.
  [[nodiscard]] virtual const Projection* linear() const { return nullptr; }

  /// For such a scheme: turns residuals on the nuisance into the values that it shuffles, and says
  /// whether those are any others.
  virtual bool reduce(Tile& /*residuals*/) const { return false; }

  /// If the design or the hypothesis calls for another than was asked for.
  [[nodiscard]] virtual std::optional<Method> own_method() const { return std::nullopt; }

  /// Whether it has a `check`: of what some whitened responses show, and the draws do not allow
  /// for.
  [[nodiscard]] virtual bool checks() const { return false; }
  [[nodiscard]] virtual Warnings check(const Matrix& /*responses*/) const { return {}; }

 protected:
  [[nodiscard]] MatrixIn tested_basis() const {
    return partition_.basis().rightCols(partition_.tested());
  }

  Warnings warnings_;

 private:
  Partition partition_;
  Alternative alternative_;
};

/// Shuffles the response or its residuals.
std::unique_ptr<Scheme> response_scheme(const Problem& problem);

/// Shuffles the tested regressors.
std::unique_ptr<Scheme> regressor_scheme(const Problem& problem);

}  // namespace permlm::detail
