#include "inference/shared_shuffle.hpp"

#include <algorithm>
#include <cmath>

namespace permlm::detail {
namespace {

/// What is left of a unit sum of squares keeps no digit below the rounding of 1.
constexpr double least_residual_ss = 1e-16;

/// Bounds hold each test's vectors twice more.
constexpr Index most_bounded_entries = 20'000'000;

/// A first column that is constant can be left out, if no shuffled vector has any part in it.
bool stay_centred(const std::vector<Restriction>& tests, const Shuffler& shuffler) {
  const auto without_first = [](const Restriction& test) { return test.direction[0] == 0; };
  return shuffler.shuffle() == Shuffle::permute && std::ranges::all_of(tests, without_first);
}

}  // namespace

Sources::Sources(const Shuffler& shuffler, std::uint64_t seed)
    : shuffler_(shuffler),
      shuffled_(Shuffled::sources(shuffler, seed)),
      drawn_(shuffler.rows() * lanes),
      plain_(shuffler.shuffle() == Shuffle::both ? drawn_.size() : 0) {}

void Sources::move_to(std::uint64_t first_draw) {
  shuffler_.kernels().to_integers(shuffled_(first_draw).data(), shuffler_.rows(), drawn_.data());
  for (std::size_t k = 0; k < plain_.size(); ++k) plain_[k] = std::abs(drawn_[k]);
}

SharedShuffle::SharedShuffle(const WholeModel& model, const std::vector<Restriction>& tests,
                             bool reduced, const Shuffler& shuffler)
    : shuffler_(shuffler),
      projection_(model.basis, nullptr,
                  {.tested = 1, .residual = model.basis.rows() - model.basis.cols()}, model.cells,
                  stay_centred(tests, shuffler), false),
      origin_(shuffler.shuffle() == Shuffle::permute ? 0 : shuffler.rows()) {
  const DegreesOfFreedom& df = projection_.df;
  const double left = model.residual_length;
  Matrix directions(projection_.basis.cols(), std::ssize(tests));
  for (const Restriction& test : tests) {
    const double size = std::hypot(left, test.effect);
    const Lanes effect = Lanes::Constant(test.effect);
    const double observed = df.statistic(effect.square(), Lanes::Constant(left * left), effect)[0];
    const double critical = df.critical(extremeness(observed, test.alternative), size);
    directions.col(std::ssize(tests_)) = test.direction.tail(directions.rows());
    tests_.push_back({.trial = {observed, test.alternative, critical, nullptr},
                      .direction = test.direction.tail(directions.rows()),
                      .of_residuals = reduced ? left / size : 1,
                      .of_direction = reduced ? test.effect / size : 0});
  }

  Vector residuals = model.residuals / left;
  if (projection_.centred) residuals.array() -= residuals.mean();
  add_vector(residuals);
  if (!reduced) {
    for (Test& test : tests_) test.vectors = {0}, test.weights = {1};
    return;
  }
  const Factorisation factors(directions);
  if (2 * directions.cols() >= 3 * (factors.rank() + 1)) {
    combine_directions(factors, directions);
  } else {
    keep_apart(residuals);
  }
}

Vector SharedShuffle::in_rows(const Vector& direction) const {
  return projection_.basis * direction;
}

Index SharedShuffle::add_vector(const Vector& values) {
  carry_on();
  Vector& stored = vectors_.emplace_back(origin_ + 1 + values.size());
  stored.head(origin_) = -values.reverse().head(origin_);
  stored[origin_] = 0;
  stored.tail(values.size()) = values;
  return std::ssize(vectors_) - 1;
}

// Each direction is a combination of the first independent ones: a difference is one of two.
void SharedShuffle::combine_directions(const Factorisation& factors, const Matrix& directions) {
  for (const Index j : factors.kept()) add_vector(in_rows(directions.col(j)));
  for (Test& test : tests_) {
    test.vectors = {0};
    test.weights = {test.of_residuals};
    const auto add = [&](Index vector, double weight) {
      test.vectors.push_back(vector);
      test.weights.push_back(weight * test.of_direction);
    };
    const Vector weights = factors.solve(factors.rotate(test.direction));
    if (weights.lpNorm<1>() > 100) {  // Too many digits would cancel.
      add(add_vector(in_rows(test.direction)), 1);
      continue;
    }
    for (Index k = 0; k < weights.size(); ++k) {
      if (std::abs(weights[k]) > 1e-13) add(k + 1, weights[k]);
    }
  }
}

void SharedShuffle::keep_apart(const Vector& residuals) {
  // Bounds leave a doubt in about 8 sqrt(columns) / df of a test's batches.
  const bool bounds =
      static_cast<double>(projection_.df.residual) > 24 * std::sqrt(projection_.basis.cols()) &&
      tests_.size() > 2 && !shuffler_.exact() &&
      residuals.size() * std::ssize(tests_) <= most_bounded_entries;
  for (Index j = 0; j < std::ssize(tests_); ++j) {
    Test& test = tests_[j];
    const Vector direction = in_rows(test.direction);
    test.vectors = {add_vector(test.of_residuals * residuals + test.of_direction * direction)};
    test.weights = {1};
    if (!bounds) continue;
    if (j % lanes == 0) {
      groups_.push_back(
          {Tile::Zero(lanes, vectors_[0].size()), Tile::Zero(lanes, direction.size())});
    }
    groups_.back().vectors.row(j % lanes) = vectors_.back().transpose();
    groups_.back().directions.row(j % lanes) = direction.transpose();
  }
}

SharedShuffle::Batch::Batch(const SharedShuffle& shared, const Sources& sources)
    : shared_(shared),
      kernels_(shared.shuffler_.kernels()),
      sources_(sources.of(shared.shuffler_.shuffle())),
      taken_(lanes, shared.shuffler_.rows()),
      sums_(lanes, shared.projection_.cells()),
      products_(lanes, shared.projection_.basis.cols() * std::ssize(shared.vectors_)),
      multiplied_(shared.vectors_.size()),
      effects_(lanes, lanes) {}

void SharedShuffle::Batch::forget() {
  std::ranges::fill(multiplied_, 0);
  group_ = -1;
}

const double* SharedShuffle::Batch::products_of(Index vector, const Checkpoint& checkpoint) {
  const Projection& projection = shared_.projection_;
  double* products = &products_(0, vector * projection.basis.cols());
  if (std::exchange(multiplied_[vector], 1) == 1) return products;
  if (projection.basis.size() > 10'000) checkpoint();
  kernels_.take(sources_, taken_.cols(), &shared_.vectors_[vector][shared_.origin_], taken_.data());
  projection.multiply(kernels_, taken_, sums_, products);
  return products;
}

[[gnu::flatten]] Lanes SharedShuffle::Batch::statistics(Index test, const Checkpoint& checkpoint) {
  const Test& own = shared_.tests_[test];
  for (const Index vector : own.vectors) products_of(vector, checkpoint);
  Lanes effect;
  Lanes explained;
  kernels_.combine({products_.data(), own.direction.size(), own.vectors.data(), own.weights.data(),
                    std::ssize(own.vectors), own.direction.data()},
                   effect.data(), explained.data());
  return shared_.projection_.df.statistic(effect.square(), (1 - explained).max(least_residual_ss),
                                          effect);
}

// The effect is exact. The basis explains what it does of the shuffled residuals, and at most the
// whole of the shuffled direction, so the triangle inequality bounds the rest of the statistic.
[[gnu::flatten]] std::pair<Lanes, Lanes> SharedShuffle::Batch::bounds(
    Index test, const Checkpoint& checkpoint) {
  const Test& own = shared_.tests_[test];
  if (group_ < 0) {
    Lanes none;
    kernels_.add_squares(products_of(0, checkpoint), 0, own.direction.size(), none.data(),
                         fitted_length_.data());
    fitted_length_ = fitted_length_.sqrt();
  }
  if (std::exchange(group_, test / lanes) != test / lanes) {
    const Group& group = shared_.groups_[group_];
    kernels_.multiply_gathered(
        {sources_, taken_.cols(), &group.vectors(0, shared_.origin_), group.directions.data()},
        effects_.data());
  }
  const Lanes effect = effects_.col(test % lanes);
  const auto if_explained = [&](const Lanes& size) {
    return shared_.projection_.df.statistic(effect.square(),
                                            (1 - size.square()).max(least_residual_ss), effect);
  };
  const Lanes middle = own.of_residuals * fitted_length_;
  const double reach = std::abs(own.of_direction) + 1e-12;
  return {if_explained((middle - reach).max(0.0)), if_explained(middle + reach)};
}

}  // namespace permlm::detail
