#include "schemes/response_scheme.hpp"

namespace permlm::detail {
namespace {

/// Coordinates are no rows, so they have no cells. Nor have rows that lean on different ones.
Indices cells_of(const Problem& problem) {
  if (rules_of(problem.options.method).shuffles == Shuffles::coordinates) return {};
  Indices cells = label_cells(problem.regressors);
  for (std::size_t f = 0; problem.effects && f < problem.effects->factors().size(); ++f) {
    const Effects::Factor& factor = problem.effects->factors()[f];
    if (!factor.starts.empty()) return {};
    cells = label_tuples<Index>({cells, factor.labels, label_cells(factor.scales)});
  }
  return cells;
}

}  // namespace

ResponseScheme::ResponseScheme(const Problem& problem)
    : ResponseScheme(problem, cells_of(problem)) {}

ResponseScheme::ResponseScheme(const Problem& problem, const Indices& cells)
    : Scheme(problem),
      rules_(rules_of(problem.options.method)),
      basis_(own_basis(problem)),
      shuffler_(basis().rows(),
                resolve_shuffle(problem.options.shuffle,
                                (rules_.basis == Basis::rotated ? basis_ : partition().basis())
                                    .rightCols(partition().tested())),
                problem.exchange, problem.options.n_resamples, {.cells = cells}, problem.kernels),
      projection_(basis(), problem.effects,
                  {.tested = partition().tested(), .residual = partition().residual_df()}, cells,
                  shuffler_.shuffle() == Shuffle::permute, problem.options.robust) {
  basis_.resize(0, 0);
}

Matrix ResponseScheme::own_basis(const Problem& problem) const {
  const Partition& parts = partition();
  switch (rules_.basis) {
    case Basis::tested:
      return tested_basis();
    case Basis::raw_tested:
      return Factorisation(problem.tested_columns()).basis();
    case Basis::rotated: {
      Matrix rotated(parts.rows() - parts.nuisance(), parts.tested());
      for (Index j = 0; j < rotated.cols(); ++j)
        rotated.col(j) = vector_to_shuffle(tested_basis().col(j), Shuffles::coordinates);
      return rotated;
    }
    default:
      return {};
  }
}

Vector ResponseScheme::vector_to_shuffle(const Vector& response, Shuffles what) const {
  const Partition& parts = partition();
  switch (what) {
    case Shuffles::reduced_residuals:
      return parts.factors().residual(response, parts.earlier());
    case Shuffles::response:
      return response;
    case Shuffles::full_residuals:
      return parts.factors().residual(response);
    case Shuffles::coordinates:
      return parts.factors()
          .rotate(response, parts.nuisance())
          .tail(parts.rows() - parts.nuisance());
    default:
      return parts.factors().residual(response, parts.nuisance());
  }
}

bool ResponseScheme::shuffles_plain_residuals() const {
  const bool residuals =
      rules_.shuffles == Shuffles::reduced_residuals || rules_.shuffles == Shuffles::full_residuals;
  return residuals && projection_.robust_weights.size() == 0;
}

Trial ResponseScheme::trial(const Vector& response, std::uint64_t seed,
                            const Checkpoint& /*checkpoint*/) const {
  const auto prepare = [&](Shuffles what) {
    Vector vector = vector_to_shuffle(response, what);
    if (projection_.centred) vector.array() -= vector.mean();
    return vector;
  };
  const Kernels& kernels = shuffler_.kernels();
  const Vector vector = prepare(rules_.shuffles);

  // The full model's residuals have no effect left in them; the observed value is the usual partial
  // F.
  const Vector data =
      rules_.shuffles == Shuffles::full_residuals ? prepare(Shuffles::reduced_residuals) : vector;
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
