// Both minimisations of the refitted test, for AR(1) errors.
//
// With d = 1 - rho, first differences D, and E picking the two end rows of each run, the precision
// matrix is
//   D'D + d (E - D'D) + d^2 (I - E).
// So a draw needs only its products with I, D'D and E, against itself and against the basis.
// Expanding about rho = 1 keeps nearly integrated series free of cancellation. A gap between values
// u and v adds multiples of u^2 + v^2 and of (u - v)^2, which depend on its length.
#pragma once

#include "kernels/profile.hpp"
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
inline Quadratic recolour(const Ar1Table& table, double rho, const double* links, Pack* series) {
  Pack level = 0.0;
  Pack levels = 0.0;
  Pack differences = 0.0;
  Pack ends = 0.0;
  for (Index k = 0; k < table.run_count; ++k) {
    const auto [first, end, gap] = table.runs[k];
    series[first] = level = level * links[2 * k] + series[first] * links[2 * k + 1];
    levels += level * level;
    for (Index row = first + 1; row < end; ++row) {
      const Pack next = series[row] + level * rho;
      const Pack difference = next - level;
      series[row] = level = next;
      levels += level * level;
      differences += difference * difference;
    }
    ends += series[first] * series[first] + level * level;
  }
  return {levels, differences, ends};
}

/// Two forms of the series with another for each length of gap.
template <class Other>
inline void gap_forms(const Ar1Table& table, const Pack* series, const Other* other, Pack* forms) {
  for (Index i = 0; i < 2 * table.gaps; ++i) forms[i] = 0.0;
  for (Index k = 1; table.gaps > 0 && k < table.run_count; ++k) {
    const auto [row, end, gap] = table.runs[k];
    if (gap < 0) continue;
    forms[2 * gap] += series[row] * other[row] + series[row - 1] * other[row - 1];
    forms[2 * gap + 1] += (series[row] - series[row - 1]) * (other[row] - other[row - 1]);
  }
}

/// A run's part in the form of its series with the ones, the gap before it included.
struct LevelForm {
  Quadratic within;
  Pack gap[2];
};

inline void level_forms(const Ar1Table& table, const Pack* series, LevelForm* forms) {
  const double* ones = table.ones;
  for (Index k = 0; k < table.run_count; ++k) {
    const auto [first, end, gap] = table.runs[k];
    Pack levels = 0.0;
    Pack differences = 0.0;
    for (Index row = first; row < end; ++row) {
      levels += series[row] * ones[row];
      differences += series[row] * ones[table.probes.rows + row];
    }
    forms[k].within = {levels, differences,
                       series[first] * ones[first] + series[end - 1] * ones[end - 1]};
    if (gap < 0) continue;
    forms[k].gap[0] = series[first] * ones[first] + series[first - 1] * ones[first - 1];
    forms[k].gap[1] = (series[first] - series[first - 1]) * (ones[first] - ones[first - 1]);
  }
}

/// The criteria on the grid: at the coarse points from the start, and at others when called.
/// `Fixed` is the number of columns, or 0 if that is known only at run time. `General` allows
/// gaps and levels.
template <Index Fixed, bool General>
class Ar1Curves {
 public:
  Ar1Curves(const Ar1Table& table, const Quadratic& total, const Quadratic* crosses,
            const Pack* gap_forms, const LevelForm* levels, Pack* scratch, Pack* values)
      : table_(table),
        total_(total),
        crosses_(crosses),
        gap_forms_(gap_forms),
        levels_(levels),
        scratch_(scratch),
        values_(values) {
    for (Index stride = 0; stride <= table.strides; ++stride) (*this)(stride* ar1_stride);
  }

  void operator()(Index point) {
    const Index columns = Fixed > 0 ? Fixed : table_.columns;
    const Index forms = General ? 2 * table_.gaps : 0;
    const double* entry = table_.entries + point * table_.entry_size;
    const double d = *entry++;
    const double weight = *entry++;
    const bool levels = General && table_.ones != nullptr;
    if (levels) sum_levels(d, entry, entry + forms + columns * (columns + 1) / 2);
    const auto with_gaps = [&, weights = entry](Pack form, Index column) {
      if (levels) form -= scratch_[column];
      for (Index k = 0; k < forms; ++k) form += gap_forms_[column * forms + k] * weights[k];
      return form;
    };
    entry += forms;
    Pack registers[Fixed > 0 ? Fixed : 1];
    Pack* cross = Fixed > 0 ? registers : scratch_;
    Pack* out = values_ + point * curves;

    Pack residual_ss = with_gaps(total_(d), columns);
    Pack projection = 0.0;
#pragma GCC unroll 8
    for (Index i = 0; i < columns; ++i) {
      if (i == table_.nuisance) out[reduced_curve] = residual_ss * weight;
      cross[i] = with_gaps(crosses_[i](d), i);
      projection = cross[0] * *entry++;
#pragma GCC unroll 8
      for (Index j = 1; j <= i; ++j) projection += cross[j] * *entry++;
      residual_ss -= projection * projection;
    }
    out[full_curve] = residual_ss * weight;
    out[effect_curve] = projection;
  }

 private:
  /// Leaves in the scratch what the levels take from the form with each column, and with itself.
  void sum_levels(double d, const double* gap_weights, const double* entry) {
    const Index columns = table_.columns;
    for (Index i = 0; i <= columns; ++i) scratch_[i] = 0.0;
    for (Index k = 0; k < table_.run_count; entry += columns + 1) {
      Pack form = levels_[k].within(d);
      for (++k; k < table_.run_count && table_.runs[k].gap >= 0; ++k) {
        const double* weights = gap_weights + 2 * table_.runs[k].gap;
        form +=
            levels_[k].within(d) + levels_[k].gap[0] * weights[0] + levels_[k].gap[1] * weights[1];
      }
      scratch_[columns] += form * form * entry[0];
      for (Index i = 0; i < columns; ++i) scratch_[i] += form * entry[i + 1];
    }
  }

  const Ar1Table& table_;
  Quadratic total_;
  const Quadratic* crosses_;
  const Pack* gap_forms_;  ///< With each column, and then with itself.
  const LevelForm* levels_;
  Pack* scratch_;
  Pack* values_;
};

inline void refit_ar1(const Ar1Table& table, double rho, const double* links, double* innovations,
                      double* work, double* output) {
  const Index columns = table.columns;
  const Pack* series = packs(innovations);
  Pack* scratch = packs(work) + 3 * columns;
  Pack* across = scratch + 2 * columns;
  Pack* values = across + 2 * table.gaps * (columns + 1);

  const Quadratic total = recolour(table, rho, links, packs(innovations));
  project(innovations, table.probes, reinterpret_cast<double*>(scratch));
  auto* crosses = reinterpret_cast<Quadratic*>(work);
  for (Index j = 0; j < columns; ++j) {
    const double* basis = table.probes.values + j * table.probes.rows;
    Pack ends = 0.0;
    for (Index k = 0; k < table.run_count; ++k) {
      const auto [first, end, gap] = table.runs[k];
      ends += series[first] * basis[first] + series[end - 1] * basis[end - 1];
    }
    crosses[j] = Quadratic(scratch[j], scratch[columns + j], ends);
    gap_forms(table, series, basis, across + 2 * table.gaps * j);
  }
  gap_forms(table, series, series, across + 2 * table.gaps * columns);
  auto* levels = reinterpret_cast<LevelForm*>(values + 3 * (ar1_stride * table.strides + 1));
  if (table.ones != nullptr) level_forms(table, series, levels);

  const auto minimise = [&](auto fill) {
    Profile(table.strides, values, fill, table.wants_effect).minimise(packs(output));
  };
  if (table.gaps > 0 || table.ones != nullptr)
    return minimise(Ar1Curves<0, true>(table, total, crosses, across, levels, scratch, values));
  with_constant<8>(columns, [&](auto size) {
    minimise(Ar1Curves<size.value, false>(table, total, crosses, across, levels, scratch, values));
  });
}

}  // namespace permlm::detail::PERMLM_ISA
