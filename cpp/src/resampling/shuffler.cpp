#include "resampling/shuffler.hpp"

#include <algorithm>
#include <cmath>

#include "checks.hpp"

namespace permlm::detail {
namespace {

std::uint64_t checked_draws(std::uint64_t n_resamples) {
  require(n_resamples >= 1 && n_resamples <= std::uint64_t{1} << 62,
          "n_resamples must be between 1 and 2^62");
  return n_resamples;
}

Vector one_to(Index count) { return Vector::LinSpaced(count, 1, static_cast<double>(count)); }

}  // namespace

Shuffler::Shuffler(Index rows, Shuffle shuffle, const TestOptions& options,
                   const Symmetry& symmetry, const Kernels& kernels)
    : kernels_(&kernels),
      shuffle_(shuffle),
      layout_(rows, options.blocks, options.whole_blocks),
      enumeration_(Enumeration::within(checked_draws(options.n_resamples), layout_, symmetry,
                                       shuffle != Shuffle::flip, shuffle != Shuffle::permute)),
      draws_(enumeration_ ? enumeration_->size() : options.n_resamples),
      in_order_(std::ranges::is_sorted(layout_.rows)) {}

Shuffler::Shuffler(Index rows, std::uint64_t n_resamples, const Kernels& kernels)
    : kernels_(&kernels),
      shuffle_(Shuffle::permute),
      layout_(rows, {}, false),
      draws_(checked_draws(n_resamples)) {}

Shuffled::Shuffled(const Shuffler& shuffler, const VectorIn& values, std::uint64_t seed)
    : shuffler_(&shuffler), seed_(seed), values_(values(shuffler.layout_.rows)) {
  const Index units = shuffler.layout_.units();
  if (shuffler.exact() || units < values.size()) numbers_ = one_to(units);
}

Shuffled Shuffled::sources(const Shuffler& shuffler, std::uint64_t seed) {
  return {shuffler, one_to(shuffler.rows()), seed};
}

Tile& Shuffled::operator()(std::uint64_t first_draw) {
  const Layout& layout = shuffler_->layout_;
  const bool by_number = numbers_.size() > 0;
  const bool direct = !by_number && shuffler_->in_order_;
  // Allocated on first use, by the thread that will use it.
  if (tile_.size() == 0) {
    tile_.setZero(lanes, values_.size());
    units_.setZero(lanes, direct ? 0 : layout.units());
  }

  if (const auto& enumeration = shuffler_->enumeration_) {
    for (Index lane = 0; lane < lanes; ++lane) {
      enumeration->arrangement((first_draw + lane) % enumeration->size(), &units_(lane, 0),
                               scratch_);
    }
  } else {
    const bool permute = shuffler_->shuffle_ != Shuffle::flip;
    const ShuffleTask task{.values = by_number ? numbers_.data() : values_.data(),
                           .rows = layout.units(),
                           .stratum_starts = permute ? layout.stratum_starts.data() : nullptr,
                           .flip = shuffler_->shuffle_ != Shuffle::permute,
                           .seed = seed_,
                           .first_draw = first_draw};
    shuffler_->kernels_->shuffle(task, direct ? tile_.data() : units_.data());
  }

  if (by_number) {
    move_units();
  } else if (!direct) {
    for (Index unit = 0; unit < units_.cols(); ++unit)
      tile_.col(layout.rows[unit]) = units_.col(unit);
  }
  return tile_;
}

void Shuffled::move_units() {
  const Layout& layout = shuffler_->layout_;
  for (Index unit = 0; unit < layout.units(); ++unit) {
    const auto rows = layout.rows_of(unit);
    for (Index lane = 0; lane < lanes; ++lane) {
      const double number = units_(lane, unit);
      const double sign = std::copysign(1.0, number);
      const double* source = &values_[layout.unit_starts[static_cast<Index>(std::abs(number)) - 1]];
      for (const Index row : rows) tile_(lane, row) = sign * *source++;
    }
  }
}

}  // namespace permlm::detail
