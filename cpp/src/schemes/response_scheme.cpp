#include "schemes/response_scheme.hpp"

#include "checks.hpp"

namespace permlm::detail {
namespace {

/// Huh-Jhun's coordinates are no rows, so they have no cells, blocks or variances of their own.
Indices cells_of(const Problem& problem) {
  if (problem.options.method != Method::huh_jhun) {
    Indices cells = label_cells(problem.regressors);
    for (std::size_t f = 0; problem.effects && f < problem.effects->factors().size(); ++f) {
      const Effects::Factor& factor = problem.effects->factors()[f];
      cells = label_tuples<Index>({cells, factor.labels, label_cells(factor.scales)});
    }
    return cells;
  }
  require(problem.exchange.levels.empty() && !problem.options.robust, "no_rows_to_shuffle",
          "huh_jhun shuffles rotated coordinates, not rows, so neither blocks nor the robust "
          "statistic apply; use freedman_lane");
  return {};
}

}  // namespace

ResponseScheme::ResponseScheme(const Problem& problem)
    : ResponseScheme(problem, cells_of(problem)) {}

ResponseScheme::ResponseScheme(const Problem& problem, const Indices& cells)
    : Scheme(problem),
      method_(problem.options.method),
      basis_(basis()),
      shuffler_(basis_.rows(),
                resolve_shuffle(problem.options.shuffle,
                                (method_ == Method::huh_jhun ? basis_ : partition().basis())
                                    .rightCols(partition().tested())),
                problem.exchange, problem.options.n_resamples, {.cells = cells}, problem.kernels),
      projection_(basis_, problem.effects,
                  {.tested = partition().tested(), .residual = partition().residual_df()}, cells,
                  shuffler_.shuffle() == Shuffle::permute, problem.options.robust) {
  basis_.resize(0, 0);
}

Matrix ResponseScheme::basis() const {
  const Partition& parts = partition();
  switch (method_) {
    case Method::kennedy:
      return tested_basis();
    case Method::levin_robbins:
      return Factorisation(parts.tested_columns()).basis();
    case Method::huh_jhun: {
      Matrix rotated(parts.rows() - parts.nuisance(), parts.tested());
      for (Index j = 0; j < rotated.cols(); ++j)
        rotated.col(j) = vector_to_shuffle(tested_basis().col(j), method_);
      return rotated;
    }
    default:
      return parts.basis();
  }
}

Vector ResponseScheme::vector_to_shuffle(const Vector& response, Method method) const {
  const Partition& parts = partition();
  switch (method) {
    case Method::freedman_lane:
      return parts.factors().residual(response, parts.earlier());
    case Method::manly:
    case Method::edgington:
      return response;
    case Method::ter_braak:
      return parts.factors().residual(response);
    case Method::huh_jhun:
      return parts.factors()
          .rotate(response, parts.nuisance())
          .tail(parts.rows() - parts.nuisance());
    default:
      return parts.factors().residual(response, parts.nuisance());
  }
}

std::optional<Vector> ResponseScheme::whole_model_vector(const Vector& response) const {
  const bool residuals = method_ == Method::freedman_lane || method_ == Method::ter_braak;
  if (!residuals || projection_.robust_weights.size() > 0) return std::nullopt;
  return vector_to_shuffle(response, method_);
}

Trial ResponseScheme::trial(const Vector& response, std::uint64_t seed,
                            const Checkpoint& /*checkpoint*/) const {
  const auto prepare = [&](Method method) {
    Vector vector = vector_to_shuffle(response, method);
    if (projection_.centred) vector.array() -= vector.mean();
    return vector;
  };
  const Kernels& kernels = shuffler_.kernels();
  const Vector vector = prepare(method_);

  // Ter Braak's residuals have no effect left in them; its observed value is the usual partial F.
  const Vector data = method_ == Method::ter_braak ? prepare(Method::freedman_lane) : vector;
  Tile unshuffled = data.transpose().replicate<lanes, 1>();
  const double observed = Projector(projection_, data.squaredNorm(), kernels)(unshuffled)[0];
  const double residual_length =
      partition().factors().residual(response, partition().nuisance()).norm();

  return {
      .observed = observed,
      .alternative = alternative(),
      .critical = projection_.df.critical(extremeness(observed, alternative()), residual_length),
      .start = copies_of([shuffled = Shuffled(shuffler_, vector, seed),
                          project = Projector(projection_, vector.squaredNorm(), kernels)](
                             std::uint64_t first_draw, const Checkpoint&) mutable {
        return project(shuffled(first_draw));
      })};
}

std::unique_ptr<Scheme> response_scheme(const Problem& problem) {
  return std::make_unique<ResponseScheme>(problem);
}

}  // namespace permlm::detail
