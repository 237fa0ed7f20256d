#include "draws/shuffler.hpp"

#include <algorithm>
#include <cmath>

#include "checks.hpp"

namespace permlm::detail {
namespace {

std::uint64_t checked_draws(std::uint64_t n_resamples) {
  require(n_resamples >= 1 && n_resamples <= std::uint64_t{1} << 62, "bad_n_resamples",
          "{n_resamples} must be between 1 and 2^62");
  return n_resamples;
}

Vector one_to(Index count) { return Vector::LinSpaced(count, 1, static_cast<double>(count)); }

}  // namespace

Shuffler::Shuffler(Index rows, Shuffle shuffle, const Exchange& exchange, std::uint64_t n_resamples,
                   const Symmetry& symmetry, const Kernels& kernels)
    : kernels_(&kernels), draws_{checked_draws(n_resamples), true, shuffle} {
  std::uint64_t arrangements = 1;
  for (Layout& layout : layouts_of(exchange, rows)) {
    Move move{.layout = std::move(layout),
              .permute = shuffle != Shuffle::flip,
              .flip = shuffle != Shuffle::permute && moves_.empty(),
              .salt = moves_.size() * 0xa0761d6478bd642f,
              .period = arrangements};
    if (!move.permute && !move.flip) break;
    move.in_order = std::ranges::is_sorted(move.layout.rows);
    move.enumeration = Enumeration::within(n_resamples / arrangements, move.layout, symmetry,
                                           move.permute, move.flip);
    draws_.exact = draws_.exact && move.enumeration.has_value();
    if (move.enumeration) arrangements *= move.enumeration->size();
    moves_.push_back(std::move(move));
  }
  if (draws_.exact) draws_.count = arrangements;
  for (Move& move : moves_) {
    if (!draws_.exact) move.enumeration.reset();
  }
  // Inner moves must meet the labels that say which are alike: on the values, or in their places.
  if (symmetry.of_sources) std::ranges::reverse(moves_);
}

Shuffler::Shuffler(Index rows, std::uint64_t n_resamples, const Kernels& kernels)
    : kernels_(&kernels),
      moves_{{.layout = layouts_of({}, rows).front()}},
      draws_{.count = checked_draws(n_resamples)} {}

std::vector<std::int64_t> Shuffler::arrangements(Range range, std::uint64_t seed) const {
  require(range.begin <= range.end && range.size() < (std::uint64_t{1} << 40) / rows(), "bad_range",
          "the range of draws is reversed, or too long to list");
  std::vector<std::int64_t> result;
  result.reserve(range.size() * rows());
  Shuffled shuffled = Shuffled::sources(*this, seed);
  for (std::uint64_t first = range.begin; first < range.end; first += lanes) {
    const Tile& tile = shuffled(first);
    for (Index lane = 0; lane < lanes && first + lane < range.end; ++lane) {
      for (const double source : tile.row(lane)) result.push_back(std::llround(source));
    }
  }
  return result;
}

Shuffled::Shuffled(const Shuffler& shuffler, const VectorIn& values, std::uint64_t seed)
    : kernels_(shuffler.kernels_), seed_(seed) {
  for (const Shuffler::Move& move : shuffler.moves_) {
    const Indices& rows = move.layout.rows;
    const bool by_number = move.enumeration || move.layout.units() < values.size();
    steps_.push_back({.move = &move,
                      .values = steps_.empty() ? Vector(values(rows)) : one_to(values.size())(rows),
                      .numbers = by_number ? one_to(move.layout.units()) : Vector()});
  }
}

Shuffled Shuffled::sources(const Shuffler& shuffler, std::uint64_t seed) {
  return {shuffler, one_to(shuffler.rows()), seed};
}

Tile& Shuffled::operator()(std::uint64_t first_draw) {
  Tile* values = &take(steps_.front(), first_draw);
  for (std::size_t k = 1; k < steps_.size(); ++k) {
    Tile& moved = take(steps_[k], first_draw);
    for (Index row = 0; row < moved.cols(); ++row) {
      for (Index lane = 0; lane < lanes; ++lane) {
        double& entry = moved(lane, row);
        entry = std::copysign(1.0, entry) * (*values)(lane, std::llround(std::abs(entry)) - 1);
      }
    }
    values = &moved;
  }
  return *values;
}

Tile& Shuffled::take(Step& step, std::uint64_t first_draw) {
  const Shuffler::Move& move = *step.move;
  const Layout& layout = move.layout;
  const bool by_number = step.numbers.size() > 0;
  const bool direct = !by_number && move.in_order;
  // Allocated on first use, by the thread that will use it.
  if (step.tile.size() == 0) {
    step.tile.setZero(lanes, step.values.size());
    step.units.setZero(lanes, direct ? 0 : layout.units());
  }

  if (const auto& enumeration = move.enumeration) {
    for (Index lane = 0; lane < lanes; ++lane) {
      enumeration->arrangement((first_draw + lane) / move.period % enumeration->size(),
                               &step.units(lane, 0), scratch_);
    }
  } else {
    const ShuffleTask task{.values = by_number ? step.numbers.data() : step.values.data(),
                           .rows = layout.units(),
                           .stratum_starts = move.permute ? layout.stratum_starts.data() : nullptr,
                           .flip = move.flip,
                           .seed = seed_ + move.salt,
                           .first_draw = first_draw};
    kernels_->shuffle(task, direct ? step.tile.data() : step.units.data());
  }

  if (by_number) {
    step.move_units();
  } else if (!direct) {
    for (Index unit = 0; unit < step.units.cols(); ++unit)
      step.tile.col(layout.rows[unit]) = step.units.col(unit);
  }
  return step.tile;
}

void Shuffled::Step::move_units() {
  const Layout& layout = move->layout;
  for (Index unit = 0; unit < layout.units(); ++unit) {
    const auto rows = layout.rows_of(unit);
    for (Index lane = 0; lane < lanes; ++lane) {
      const double number = units(lane, unit);
      const double sign = std::copysign(1.0, number);
      const double* source = &values[layout.unit_starts[static_cast<Index>(std::abs(number)) - 1]];
      for (const Index row : rows) tile(lane, row) = sign * *source++;
    }
  }
}

}  // namespace permlm::detail
