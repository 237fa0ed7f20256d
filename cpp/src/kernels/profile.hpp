// The minima of a likelihood's two criteria over one parameter, from their values on a grid.
#pragma once

#include "kernels/interpolant.hpp"

namespace permlm::detail::PERMLM_ISA {

/// `fill(point)` adds to the values a point between the coarse ones, when a lane asks for it.
template <class Fill>
class Profile {
 public:
  Profile(Index strides, const Pack* values, Fill& fill, bool wants_effect)
      : strides_(strides), values_(values), fill_(fill), wants_effect_(wants_effect) {}

  void minimise(Pack* output) {
    const Minimum reduced = minimum(reduced_curve);
    const Minimum full = minimum(full_curve);
    output[reduced_value] = reduced.value;
    output[reduced_place] = reduced.place;
    output[full_value] = full.value;
    output[full_place] = full.place;
    output[full_effect] = full.effect;
  }

 private:
  struct Minimum {
    Pack value, place, effect;
  };

  [[nodiscard]] const Pack& at(Curve curve, Index point) const {
    return values_[point * curves + curve];
  }
  [[nodiscard]] Index last_point() const { return (strides_ - 1) * ar1_stride; }

  /// Every local minimum of the coarse grid is refined, since small samples have rival ones.
  Minimum minimum(Curve curve) {
    std::uint64_t candidates[lanes];
    coarse_minima(curve, candidates);
    Minimum best{__builtin_inf(), 0.0, 0.0};
    Index points[lanes] = {};
    for (std::uint64_t pending = 1; pending != 0;) {
      pending = 0;
      for (Index lane = 0; lane < lanes; ++lane) {
        // A lane with no candidate left goes over its last one again.
        points[lane] = __builtin_ctzll(candidates[lane]) * ar1_stride;
        const std::uint64_t others = candidates[lane] & (candidates[lane] - 1);
        candidates[lane] = others != 0 ? others : candidates[lane];
        pending |= others;
      }
      const Minimum found = refine(curve, points);
      best.place = if_less(found.value, best.value, found.place, best.place);
      best.effect = if_less(found.value, best.value, found.effect, best.effect);
      best.value = min(found.value, best.value);
    }
    return best;
  }

  /// Makes sure of every point within `distance` of each lane's.
  void fill_around(const Index* points, Index distance) {
    std::uint64_t wanted = 0;
    for (Index lane = 0; lane < lanes; ++lane) {
      const auto first = static_cast<std::size_t>(points[lane] - distance) / ar1_stride;
      const auto last = static_cast<std::size_t>(points[lane] + distance - 1) / ar1_stride;
      wanted |= (std::uint64_t{2} << last) - (std::uint64_t{1} << first);
    }
    for (std::uint64_t missing = wanted & ~filled_; missing != 0; missing &= missing - 1) {
      const Index start = __builtin_ctzll(missing) * ar1_stride;
      for (Index point = start + 1; point < start + ar1_stride; ++point) fill_(point);
    }
    filled_ |= wanted;
  }

  /// Bit s of a lane's mask is set if the curve falls into coarse point s and not out of it.
  void coarse_minima(Curve curve, std::uint64_t* masks) const {
    for (Index i = 0; i < parts; ++i) {
      NativeBits falls = NativeBits{} + 2;
      NativeBits bit = falls;
      for (Index point = 2 * ar1_stride; point <= last_point(); point += ar1_stride) {
        bit += bit;
        falls |=
            bit & (NativeBits)(at(curve, point).part[i] < at(curve, point - ar1_stride).part[i]);
      }
      const NativeBits minima = falls & ~(falls >> 1);
      __builtin_memcpy(masks + i * width, &minima, sizeof minima);
    }
  }

  Minimum refine(Curve curve, Index* points) {
    const auto around = [&](Curve which) {
      return [&, which](Index offset) {
        return gather([&](Index lane) { return at(which, points[lane] + offset)[lane]; });
      };
    };
    fill_around(points, ar1_stride - 1);
    Pack place = gather([&](Index lane) { return static_cast<double>(points[lane]); });
    const Pack coarse = place;
    const Pack first = static_cast<double>(ar1_stride);
    const Pack last = static_cast<double>(last_point());
    Pack lowest = __builtin_inf();
#pragma GCC unroll 7
    for (Index offset = 1 - ar1_stride; offset < ar1_stride; ++offset) {
      const Pack neighbour = coarse + static_cast<double>(offset);
      const Pack inside = around(curve)(offset);
      const Pack value = offset < 0 ? if_less(neighbour, first, lowest, inside)
                                    : if_less(last, neighbour, lowest, inside);
      place = if_less(value, lowest, neighbour, place);
      lowest = min(value, lowest);
    }
    for (Index lane = 0; lane < lanes; ++lane) points[lane] = static_cast<Index>(place[lane]);

    fill_around(points, reach);
    const Interpolant criterion(around(curve));
    const Pack x = criterion.minimiser(max(first - place, -1.0), min(last - place, 1.0));
    const bool signed_root = curve == full_curve && wants_effect_;
    return {min(criterion.at(x), lowest), place + x,
            signed_root ? Interpolant(around(effect_curve)).at(x) : Pack(0.0)};
  }

  Index strides_;
  const Pack* values_;
  Fill& fill_;
  bool wants_effect_;
  std::uint64_t filled_ = 0;  ///< Bit s: the points between coarse points s and s + 1.
};

inline void minimise_profile(const ProfileTask& task, double* output) {
  auto fill = [&](Index point) { task.fill(task.context, point); };
  Profile(task.strides, packs(task.values), fill, true).minimise(packs(output));
}

}  // namespace permlm::detail::PERMLM_ISA
