#include "projection/strata.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "checks.hpp"
#include "covariance/timeline.hpp"
#include "projection/cells.hpp"
#include "projection/factorisation.hpp"

namespace permlm::detail {
namespace {

/// Which rows are of one subject, and which of one cell within the subjects.
struct Trials {
  explicit Trials(const Design& design)
      : subjects(rows_by_label(label_tuples({design.strata.front().levels}))),
        cells(design.regressors.rows),
        sizes(design.regressors.rows) {
    std::vector<Labels> within;
    for (const Variable& stratum : design.strata.subspan(1)) within.emplace_back(stratum.levels);
    if (!within.empty()) cells = label_tuples(within);
    count = std::ranges::max(cells) + 1;
    const auto regressors = view(design.regressors);
    for (const Indices& rows : subjects) {
      Indices& tally = tallies.emplace_back(count);
      Indices firsts(count);
      for (const Index row : rows) {
        if (tally[cells[row]]++ == 0) firsts[cells[row]] = row;
        const Index first = firsts[cells[row]];
        alike = alike && regressors.row(row) == regressors.row(first) &&
                std::ranges::all_of(design.indicators, [&](const Indicators& set) {
                  return set.places[row] == set.places[first];
                });
      }
      for (const Index row : rows) sizes[row] = static_cast<double>(tally[cells[row]]);
    }
  }

  /// The subjects with a cell whose number of rows is `odd`, by name.
  template <class Predicate>
  [[nodiscard]] std::vector<std::string> named(const Variable& subject, Predicate odd) const {
    std::vector<std::string> names;
    for (std::size_t s = 0; s < subjects.size(); ++s) {
      if (std::ranges::none_of(tallies[s], odd)) continue;
      const auto label = static_cast<std::size_t>(subject.levels[subjects[s].front()]);
      names.push_back(label < subject.level_names.size() ? subject.level_names[label]
                                                         : std::to_string(label));
    }
    return names;
  }

  [[nodiscard]] Index commonest_size() const {
    std::map<Index, Index> frequency;
    for (const Indices& tally : tallies) {
      for (const Index size : tally) ++frequency[size];
    }
    const auto by_frequency = [](const auto& entry) {
      return std::pair(entry.second, entry.first);
    };
    return std::ranges::max_element(frequency, {}, by_frequency)->first;
  }

  [[nodiscard]] std::vector<double> weights(const Variable& subject) const {
    const auto refuse = [&](const std::vector<std::string>& names, const std::string& cause) {
      if (names.empty()) return;
      throw permlm::Error(
          {"incomplete_subjects",
           cause + "leave out Error() and test with each {name} as one of the {clusters}, which "
                   "takes any rows",
           {text_field("name", subject.name), text_field("subjects", listed(names))}});
    };
    refuse(named(subject, [](Index size) { return size == 0; }),
           "Error() needs every {name} in every cell, but these are incomplete: {subjects}; leave "
           "them out, or ");
    if (sizes.minCoeff() == sizes.maxCoeff()) return {};
    if (!alike) {
      refuse(named(subject, [usual = commonest_size()](Index size) { return size != usual; }),
             "Error() cannot average the rows of a cell, since a term varies among them, and these "
             "have more or fewer rows than the rest: {subjects}; name in Error() each factor that "
             "varies within a {name}, or ");
    }
    return to_vector(Vector(sizes.cwiseInverse()));
  }

  std::vector<Indices> subjects;
  Indices cells;
  Index count;
  std::vector<Indices> tallies;  ///< Each subject's rows in each cell.
  Vector sizes;                  ///< For each row, that of its own.
  bool alike = true;
};

}  // namespace

std::vector<double> trial_weights(const Design& design) {
  return Trials(design).weights(design.strata.front());
}

Strata::Strata(const Design& design) : starts_{0} {
  Trials trials(design);
  if (!std::ranges::equal(design.weights, trials.weights(design.strata.front()))) {
    require(!design.weights.empty(), "unequal_trials",
            "the cells of the strata differ in their numbers of rows; a Model averages them");
    throw permlm::Error(strata_and_errors());
  }
  subjects_ = std::move(trials.subjects);
  cells_ = std::move(trials.cells);
  scales_ = trials.sizes.array().rsqrt();
  averages_ = trials.alike;
  if (averages_ && design.weights.empty()) trials_ = trials.sizes[0];

  // Within a cell, the factors that Error() does not name match the subjects' rows.
  const auto precedes = [&](Index one, Index other) {
    if (cells_[one] != cells_[other]) return cells_[one] < cells_[other];
    for (const Variable& variable : design.variables) {
      const auto& levels = variable.levels;
      if (!levels.empty() && levels[one] != levels[other]) return levels[one] < levels[other];
    }
    return false;
  };
  for (Indices& rows : subjects_) std::ranges::stable_sort(rows, precedes);

  const Indices& rows = subjects_.front();
  Matrix indicators = Matrix::Ones(trials.count, 1);
  Indices ends{1};
  for (const Variable& stratum : design.strata.subspan(1)) {
    const Indices own = label_tuples({stratum.levels});
    const Index first = indicators.cols();
    ends.push_back(first + std::ranges::max(own) + 1);
    indicators.conservativeResizeLike(Matrix::Zero(indicators.rows(), ends.back()));
    for (const Index row : rows) indicators(cells_[row], first + own[row]) = 1;
  }
  const Factorisation factors(indicators);
  contrasts_ = factors.basis();
  for (const Index end : ends) {
    starts_.push_back(std::ranges::lower_bound(factors.kept(), end) - factors.kept().begin());
  }
  of_rows_.resize(std::ssize(rows), contrasts_.cols());
  for (Index i = 0; i < of_rows_.rows(); ++i) {
    of_rows_.row(i) = contrasts_.row(cells_[rows[i]]) * scales_[rows[i]];
  }
}

std::pair<Index, Index> Strata::contrasts_of(Index stratum) const {
  if (is_rest(stratum)) return {0, contrasts_.cols()};
  return {starts_[stratum], starts_[stratum + 1] - starts_[stratum]};
}

// A term lies in the last stratum only if all subjects have as many rows.
Index Strata::width(Index stratum) const {
  return is_rest(stratum) ? of_rows_.rows() : contrasts_of(stratum).second;
}

Index Strata::dimension(Index stratum) const {
  return width(stratum) - (is_rest(stratum) ? contrasts_.cols() : 0);
}

const Vector& Strata::in_cells(const Indices& rows, const VectorIn& vector, Vector& sums) const {
  sums.setZero(contrasts_.rows());
  for (const Index row : rows) sums[cells_[row]] += vector[row] * scales_[row];
  return sums;
}

Vector Strata::project(Index stratum, const VectorIn& vector) const {
  const auto [first, size] = contrasts_of(stratum);
  Vector result(vector.size());
  Vector own;
  Vector part;
  for (const Indices& rows : subjects_) {
    in_cells(rows, vector, own);
    part.setZero(own.size());
    for (Index j = first; j < first + size; ++j)
      part += contrasts_.col(j).dot(own) * contrasts_.col(j);
    for (const Index row : rows) result[row] = part[cells_[row]] * scales_[row];
  }
  if (is_rest(stratum)) result = vector - result;
  return result;
}

Matrix Strata::coordinates(const std::vector<Error>& errors, const MatrixIn& columns) const {
  Index each = 0;
  for (const Error& error : errors) each += width(error.stratum);
  Matrix result(each * subjects(), columns.cols());
  Vector own;
  for (Index k = 0; k < columns.cols(); ++k) {
    carry_on();
    const bool has_rest = is_rest(errors.back().stratum);
    const Vector rest = has_rest ? project(count() - 1, columns.col(k)) : Vector();
    double* next = &result(0, k);
    for (const Indices& rows : subjects_) {
      in_cells(rows, columns.col(k), own);
      for (const Error& error : std::span(errors).first(errors.size() - (has_rest ? 1 : 0))) {
        const auto [first, size] = contrasts_of(error.stratum);
        for (Index j = first; j < first + size; ++j) *next++ = contrasts_.col(j).dot(own);
      }
      for (std::size_t i = 0; has_rest && i < rows.size(); ++i) *next++ = rest[rows[i]];
    }
  }
  return result;
}

Strata::Error Strata::error(Index stratum, const Matrix& basis) const {
  Matrix share(basis.cols(), basis.cols());
  for (Index j = 0; j < basis.cols(); ++j) {
    carry_on();
    share.col(j) = basis.transpose().lazyProduct(project(stratum, basis.col(j)));
  }
  // The eigenvalues lie between 0 and 1, and this is the sum of each less its square.
  require(share.trace() - share.squaredNorm() < 1e-8, "across_strata",
          "a term lies partly within and partly between the strata of Error(), as when a covariate "
          "changes within subjects or an interaction lacks its main effects; leave out Error() and "
          "test with the subjects as the {clusters}");
  const Index named = contrasts_of(stratum).second * subjects();
  const Index size = is_rest(stratum) ? basis.rows() - named : named;
  return {stratum, size - std::lround(share.trace()), share};
}

std::vector<Strata::Error> Strata::errors_of(const Matrix& basis, Index tested) const {
  std::vector<Error> errors;
  double left = 1;
  for (Index stratum = 0; stratum < count() && left > 1e-8; ++stratum) {
    Error found = error(stratum, basis);
    found.weight = found.share.diagonal().tail(tested).mean();
    if (found.weight < 1e-10) continue;
    require(found.df > 0, "no_residual_df",
            "the stratum of the tested term has no degrees of freedom left; add subjects, or take "
            "them out of the fixed effects");
    left -= found.weight;
    errors.push_back(std::move(found));
  }
  if (errors.size() == 1) errors.front().weight = 1;
  return errors;
}

Strata::Variation Strata::pooled(const std::vector<Error>& errors,
                                 const VectorIn& residuals) const {
  double mean_square = 0;
  double uncertainty = 0;
  for (const Error& error : errors) {
    const auto df = static_cast<double>(error.df);
    const double own = error.weight * project(error.stratum, residuals).squaredNorm() / df;
    mean_square += own;
    uncertainty += own * own / df;
  }
  const double df = uncertainty > 0 ? std::round(mean_square * mean_square / uncertainty) : 1;
  return {mean_square * df, df};
}

Strata::Variation Strata::unexplained(const VectorIn& residuals, Index rank) const {
  if (!averages_) return {residuals.squaredNorm(), static_cast<double>(residuals.size() - rank)};
  double sum_sq = 0;
  Vector own;
  for (const Indices& rows : subjects_) sum_sq += in_cells(rows, residuals, own).squaredNorm();
  return {sum_sq, static_cast<double>(subjects() * contrasts_.rows() - rank)};
}

// It is tr(S)^2 / (d tr(S^2)), for the cross products S of the contrasts. Those of the subjects
// have the same traces, and may be fewer.
double Strata::sphericity(Index stratum, const Matrix& residuals) const {
  Matrix values = Matrix::Map(residuals.data(), width(stratum), residuals.size() / width(stratum));
  if (values.cols() > values.rows()) values.transposeInPlace();
  double squares = 0;
  for (Index i = 0; i < values.cols(); ++i) {
    carry_on();
    for (Index j = 0; j < values.cols(); ++j)
      squares += std::pow(values.col(i).dot(values.col(j)), 2);
  }
  const double trace = values.squaredNorm();
  return std::min(1.0, trace * trace / squares / static_cast<double>(dimension(stratum)));
}

Lanes Strata::sum_of_squares(Index stratum, const Tile& tile, double total, const Kernels& kernels,
                             Tile& scratch) const {
  const auto [first, size] = contrasts_of(stratum);
  const Index rows = of_rows_.rows();
  scratch.resize(lanes, rows + size);
  Lanes squares = Lanes::Zero();
  for (const Indices& own : subjects_) {
    for (Index i = 0; i < rows; ++i) scratch.col(i) = tile.col(own[i]);
    kernels.project(scratch.data(), {&of_rows_(0, first), rows, size}, &scratch(0, rows));
    for (Index j = 0; j < size; ++j) squares += scratch.col(rows + j).square();
  }
  return is_rest(stratum) ? Lanes(total - squares) : squares;
}

}  // namespace permlm::detail
