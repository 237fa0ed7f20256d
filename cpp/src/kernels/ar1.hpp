// Both minimisations of the refitted test, for AR(1) errors on one series without gaps.
//
// With d = 1 - rho, first differences D, and E picking the two end rows, the precision matrix is
//   D'D + d (E - D'D) + d^2 (I - E).
// So a draw needs only its products with I, D'D and E, against itself and against the basis.
// Expanding about rho = 1 keeps nearly integrated series free of cancellation.
#pragma once

#include "kernels/interpolant.hpp"
#include "kernels/project.hpp"

namespace permlm::detail::PERMLM_ISA {

/// A bilinear form in the precision matrix, as a function of d.
struct Quadratic {
  Pack constant, linear, square;

  Quadratic() = default;
  Quadratic(const Pack& levels, const Pack& differences, const Pack& ends)
      : constant(differences), linear(ends - differences), square(levels - ends) {}
  Pack operator()(double d) const { return constant + (linear + square * d) * d; }
};

/// Turns innovations into the series, and returns that series' form with itself.
inline Quadratic recolour(double rho, Pack* series, Index rows) {
  Pack level = series[0] = series[0] * (1 / __builtin_sqrt((1 - rho) * (1 + rho)));
  Pack levels = level * level;
  Pack differences = 0.0;
  for (Index row = 1; row < rows; ++row) {
    const Pack next = series[row] + level * rho;
    const Pack difference = next - level;
    series[row] = level = next;
    levels += level * level;
    differences += difference * difference;
  }
  return {levels, differences, series[0] * series[0] + level * level};
}

/// The criteria on the grid. Points between the coarse ones are computed when a lane asks for them.
/// `Fixed` is the number of columns, or 0 if that is known only at run time.
template <Index Fixed>
class Ar1Profile {
 public:
  enum Curve : Index { reduced, full, effect, curves };

  struct Minimum {
    Pack value, place, effect;
  };

  Ar1Profile(const Ar1Table& table, const Quadratic& total, const Quadratic* crosses, Pack* scratch,
             Pack* values)
      : table_(table), total_(total), crosses_(crosses), scratch_(scratch), values_(values) {
    for (Index stride = 0; stride <= table.strides; ++stride) evaluate(stride * ar1_stride);
  }

  /// Every local minimum of the coarse grid is refined, since small samples have rival ones.
  Minimum minimise(Curve curve) {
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

 private:
  [[nodiscard]] const Pack& at(Curve curve, Index point) const {
    return values_[point * curves + curve];
  }
  [[nodiscard]] Index last_point() const { return (table_.strides - 1) * ar1_stride; }

  void evaluate(Index point) {
    const Index columns = Fixed > 0 ? Fixed : table_.columns;
    const double* entry = table_.entries + point * (2 + columns * (columns + 1) / 2);
    const double d = *entry++;
    const double weight = *entry++;
    Pack registers[Fixed > 0 ? Fixed : 1];
    Pack* cross = Fixed > 0 ? registers : scratch_;
    Pack* out = values_ + point * curves;

    Pack residual_ss = total_(d);
    Pack projection = 0.0;
#pragma GCC unroll 8
    for (Index i = 0; i < columns; ++i) {
      if (i == table_.nuisance) out[reduced] = residual_ss * weight;
      cross[i] = crosses_[i](d);
      projection = cross[0] * *entry++;
#pragma GCC unroll 8
      for (Index j = 1; j <= i; ++j) projection += cross[j] * *entry++;
      residual_ss -= projection * projection;
    }
    out[full] = residual_ss * weight;
    out[effect] = projection;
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
      for (Index point = start + 1; point < start + ar1_stride; ++point) evaluate(point);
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
    const bool signed_root = curve == full && table_.wants_effect;
    return {min(criterion.at(x), lowest), place + x,
            signed_root ? Interpolant(around(effect)).at(x) : Pack(0.0)};
  }

  const Ar1Table& table_;
  Quadratic total_;
  const Quadratic* crosses_;
  Pack* scratch_;
  Pack* values_;
  std::uint64_t filled_ = 0;  ///< Bit s: the points between coarse points s and s + 1.
};

inline void refit_ar1(const Ar1Table& table, double rho, double* innovations, double* work,
                      double* output) {
  const Index rows = table.probes.rows;
  const Index columns = table.columns;
  const Pack* series = packs(innovations);
  Pack* scratch = packs(work) + 3 * columns;
  Pack* values = scratch + 2 * columns;

  const Quadratic total = recolour(rho, packs(innovations), rows);
  project(innovations, table.probes, reinterpret_cast<double*>(scratch));
  auto* crosses = reinterpret_cast<Quadratic*>(work);
  for (Index j = 0; j < columns; ++j) {
    const double* basis = table.probes.values + j * rows;
    const Pack ends = series[0] * basis[0] + series[rows - 1] * basis[rows - 1];
    crosses[j] = Quadratic(scratch[j], scratch[columns + j], ends);
  }

  with_constant<8>(columns, [&](auto size) {
    using Profile = Ar1Profile<size.value>;
    Profile profile(table, total, crosses, scratch, values);
    const auto reduced = profile.minimise(Profile::reduced);
    const auto full = profile.minimise(Profile::full);
    packs(output)[reduced_value] = reduced.value;
    packs(output)[reduced_place] = reduced.place;
    packs(output)[full_value] = full.value;
    packs(output)[full_effect] = full.effect;
  });
}

}  // namespace permlm::detail::PERMLM_ISA
