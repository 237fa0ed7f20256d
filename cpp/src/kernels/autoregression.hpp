// The exact likelihood of an autoregression and its derivatives, with no pass over the rows.
//
// With a = (1, -phi), the precision of a series of at least p periods is a sum of a[i] a[i + h]
// times bands of ones, so a whitened cross product is those products against a *form* made once. A
// missing period is a *hole*: it holds zeros, and its dummy is eliminated like any nuisance column.
#pragma once

#include "kernels/project.hpp"
#include "kernels/symmetric.hpp"

namespace permlm::detail::PERMLM_ISA {

/// The place of a[i] a[i + h] among the products, which go lag by lag.
inline Index product_at(Index order, Index h, Index i) { return h * (2 * order + 3 - h) / 2 + i; }

/// The sums over a series of its products with another, `lag` and more rows apart either way.
template <Index Count, class Other>
inline void lagged_sums(const Pack* series, const Other* other, Index rows, Index lag, Pack* sums) {
  Pack totals[Count] = {};
  const Index widest = lag + Count - 1;
  const auto at_an_end = [&](Index t) {
#pragma GCC unroll 6
    for (Index k = 0; k < Count; ++k) {
      const Index h = lag + k;
      totals[k] +=
          series[t] * ((t + h < rows ? other[t + h] : 0.0) + (t >= h ? other[t - h] : 0.0));
    }
  };
  Index t = 0;
  for (; t < widest && t < rows; ++t) at_an_end(t);
  for (; t + widest < rows; ++t) {
#pragma GCC unroll 6
    for (Index k = 0; k < Count; ++k)
      totals[k] += series[t] * (other[t + lag + k] + other[t - lag - k]);
  }
  for (; t < rows; ++t) at_an_end(t);
#pragma GCC unroll 6
  for (Index k = 0; k < Count; ++k) sums[k] = totals[k];
}

inline void lag_forms(const ArTask& task, const double* series_tile, double* forms) {
  const Index p = task.order;
  const Index size = product_at(p, p + 1, 0);
  for (Index j = 0; j <= task.data.count; ++j) {
    const auto sum_forms = [&](const auto* all) {
      Pack* form = packs(forms) + j * size;
      for (Index k = 0; k < size; ++k) form[k] = 0.0;
      for (Index s = 0; s < task.series; ++s) {
        const Pack* series = packs(series_tile) + task.series_starts[s];
        const auto* other = all + task.series_starts[s];
        const Index rows = task.series_starts[s + 1] - task.series_starts[s];
        Pack totals[max_state];
        in_panels(p + 1, [&](auto count, Index lag) {
          lagged_sums<count.value>(series, other, rows, lag, totals + lag);
        });
        for (Index h = 0; h <= p; ++h) {
          const auto term = [&](Index t) {
            return series[t] * other[t + h] + series[t + h] * other[t];
          };
          Pack total = totals[h];
          for (Index i = 0; i <= p - h; ++i) {
            if (i > 0) total -= term(i - 1) + term(rows - h - i);
            form[product_at(p, h, i)] += total * (h == 0 ? 0.5 : 1);
          }
        }
      }
    };
    j < task.data.count ? sum_forms(task.data.values + j * task.data.rows)
                        : sum_forms(packs(series_tile));
  }
}

class Autoregression {
 public:
  Autoregression(const ArTask& task, const double* own, const double* polynomial, double* work)
      : task_(task),
        p_(task.order),
        size_(product_at(p_, p_ + 1, 0)),
        shared_(task.data.count),
        columns_(shared_ + (own != nullptr ? 1 : 0)),
        carried_(columns_ + (task.ones != nullptr ? 1 : 0)),
        own_(packs(own)),
        a_(packs(polynomial)),
        products_(packs(work)),
        sums_(products_ + size_),
        adjoints_(sums_ + size_),
        stages_(adjoints_ + size_),
        covariances_(stages_ + size_),
        band_(covariances_ + p_ + 1),
        inverse_(band_ + task.holes[task.hole_count].band),
        crosses_(inverse_ + task.holes[task.hole_count].band),
        weighted_(crosses_ + task.hole_count * carried_) {}

  Pack evaluate(Pack* packed) {
    for (Index h = 0, k = 0; h <= p_; ++h) {
      for (Index i = 0; i <= p_ - h; ++i, ++k) products_[k] = a_[i] * a_[i + h];
    }
    project(reinterpret_cast<double*>(products_), {task_.forms, size_, packed_at(shared_, 0)},
            reinterpret_cast<double*>(packed));
    each_form(packed, shared_, [&](Pack& product, double /*times*/, const auto* form) {
      Pack sums[4] = {};
      Index k = 0;
      for (; k + 3 < size_; k += 4) {
#pragma GCC unroll 4
        for (Index i = 0; i < 4; ++i) sums[i] += products_[k + i] * form[k + i];
      }
      for (; k < size_; ++k) sums[0] += products_[k] * form[k];
      product = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    });
    const Pack log_det = step_down() * static_cast<double>(task_.series);
    return task_.hole_count > 0 ? log_det + eliminate_holes(packed) : log_det;
  }

  /// Of the log determinant plus the weighted cross products, by each a[i]. It follows `evaluate`.
  void differentiate(const Pack* weights, Pack* gradient) {
    for (Index k = 0; k < size_; ++k) adjoints_[k] = 0.0;
    if (task_.hole_count > 0) differentiate_holes(weights);
    in_panels(size_, [&](auto count, Index first) { weigh_forms<count.value>(weights, first); });

    // The score has mean zero, so the log determinant's slope is 2 sum_j j a[j] gamma(i - j).
    for (Index m = 1; m < p_; ++m) {
      Pack covariance = 0.0;
      for (Index i = 1; i <= m; ++i) covariance -= stage(m)[i] * covariances_[m - i];
      covariances_[m] = covariance;
    }
    gradient[0] = 0.0;
    for (Index i = 1; i <= p_; ++i) {
      Pack slope = 0.0;
      for (Index j = 1; j <= p_; ++j)
        slope += a_[j] * static_cast<double>(j) * covariances_[i < j ? j - i : i - j];
      gradient[i] = slope * static_cast<double>(2 * task_.series);
    }
    for (Index h = 0, k = 0; h <= p_; ++h) {
      for (Index i = 0; i <= p_ - h; ++i, ++k) {
        gradient[i] += adjoints_[k] * a_[i + h];
        gradient[i + h] += adjoints_[k] * a_[i];
      }
    }
  }

 private:
  /// Adds to some adjoints, few enough to stay in registers.
  template <Index Count>
  void weigh_forms(const Pack* weights, Index first) {
    Pack sums[Count] = {};
    each_form(weights, 0, [&](const Pack& given, double times, const auto* form) {
      const Pack weight = given * times;
#pragma GCC unroll 6
      for (Index k = 0; k < Count; ++k) sums[k] += weight * form[first + k];
    });
#pragma GCC unroll 6
    for (Index k = 0; k < Count; ++k) adjoints_[first + k] += sums[k];
  }

  /// Visits each product's entry in `packed`, from a row on, or among the levels, with how often it
  /// counts.
  template <class Entry, class Visit>
  [[gnu::always_inline]] void each_form(Entry* packed, Index row, Visit visit) const {
    for (Index i = row, pair = packed_at(row, 0); i < columns_; ++i) {
      for (Index j = 0; j <= i; ++j, ++pair) {
        i < shared_ ? visit(packed[pair], i == j ? 1 : 2, task_.forms + pair * size_)
                    : visit(packed[pair], i == j ? 1 : 2, own_ + j * size_);
      }
    }
    for (Index s = 0; task_.ones != nullptr && s < task_.series; ++s) {
      const double* forms = task_.level_forms + s * (shared_ + 1) * size_;
      visit(level(s)[0], 1, forms + shared_ * size_);
      for (Index j = 0; j < shared_; ++j) visit(level(s)[j + 1], 1, forms + j * size_);
      if (own_ != nullptr) visit(level(s)[columns_], 1, own_ + (columns_ + s) * size_);
    }
  }

  [[nodiscard]] Pack* level(Index series) const { return packs(task_.levels) + series * carried_; }

  /// The polynomial of the best predictor from m periods.
  [[nodiscard]] Pack* stage(Index m) const { return stages_ + m * (m + 1) / 2; }

  /// Levinson's recursion backwards gives the prediction variances of a series' first rows.
  Pack step_down() {
    for (Index i = 1; i <= p_; ++i) stage(p_)[i] = a_[i];
    Pack variance = 1.0;
    LogProduct determinant;
    for (Index m = p_; m > 0; --m) {
      const Pack partial = stage(m)[m];
      const Pack left = (1.0 - partial) * (1.0 + partial);
      const Pack growth = if_less(0.0, left, 1.0 / left, __builtin_inf());
      for (Index i = 1; i < m; ++i)
        stage(m - 1)[i] = (stage(m)[i] - partial * stage(m)[m - i]) * growth;
      determinant *= variance = variance * growth;
    }
    covariances_[0] = variance;
    return determinant.log();
  }

  /// Visits the periods within reach of a hole, with the three cumulated products that make up
  /// their entry of the precision: the first two less the third.
  template <class Visit>
  void each_neighbour(const ArHole& hole, Visit visit) const {
    const Index low = hole.before < p_ ? -hole.before : -p_;
    const Index high = hole.after < p_ ? hole.after : p_;
    for (Index offset = low; offset <= high; ++offset) {
      const Index h = offset < 0 ? -offset : offset;
      const Index before = hole.before + (offset < 0 ? offset : 0);
      const Index after = hole.after - (offset > 0 ? offset : 0);
      const auto at = [&](Index room) { return product_at(p_, h, room < p_ - h ? room : p_ - h); };
      visit(hole.period + offset, at(before), at(after), at(p_));
    }
  }

  /// Visits each carried column's value in a period.
  template <class Visit>
  [[gnu::always_inline]] void each_value(Index period, Visit visit) const {
    for (Index u = 0; u < shared_; ++u)
      visit(u, Pack(task_.data.values[u * task_.data.rows + period]));
    const Index forms = columns_ + (task_.ones != nullptr ? task_.series : 0);
    if (own_ != nullptr) visit(shared_, own_[forms * size_ + period]);
    if (task_.ones != nullptr) visit(columns_, Pack(task_.ones[period]));
  }
  [[nodiscard]] Index in_band(Index i, Index j) const {
    return i < j ? in_band(j, i) : task_.holes[i].band + j - task_.holes[i].first;
  }

  Pack eliminate_holes(Pack* packed) {
    for (Index h = 0, k = 0; h <= p_; ++h) {
      for (Index i = 0; i <= p_ - h; ++i, ++k)
        sums_[k] = i > 0 ? sums_[k - 1] + products_[k] : products_[k];
    }
    LogProduct determinant;
    for (Index i = 0; i < task_.hole_count; ++i) {
      const Index first = task_.holes[i].first;
      Pack* cross = crosses_ + i * carried_;
      for (Index u = 0; u < carried_; ++u) cross[u] = 0.0;
      Index next = first;
      each_neighbour(task_.holes[i], [&](Index period, Index one, Index other, Index all) {
        const Pack entry = sums_[one] + sums_[other] - sums_[all];
        if (next <= i && task_.holes[next].period == period) band_[in_band(i, next++)] = entry;
        each_value(period, [&](Index u, const Pack& value) { cross[u] += entry * value; });
      });

      // A row of L D L', with the reciprocal of D on the diagonal.
      Pack* row = band_ + task_.holes[i].band - first;
      for (Index j = first; j < i; ++j) {
        for (Index k = first; k < j; ++k) row[j] -= row[k] * band_[in_band(j, k)];
      }
      for (Index j = first; j < i; ++j) {
        const Pack multiplier = row[j] * band_[in_band(j, j)];
        row[i] -= multiplier * row[j];
        row[j] = multiplier;
        for (Index u = 0; u < carried_; ++u) cross[u] -= multiplier * crosses_[j * carried_ + u];
      }
      determinant *= max(row[i], 0.0);
      row[i] = 1.0 / row[i];
      for (Index u = 0, pair = 0; u < columns_; ++u) {
        const Pack scaled = cross[u] * row[i];
        for (Index v = 0; v <= u; ++v) packed[pair++] -= scaled * cross[v];
      }
      if (task_.ones == nullptr) continue;
      const Pack scaled = cross[columns_] * row[i];
      Pack* own = level(task_.holes[i].series);
      own[0] -= scaled * cross[columns_];
      for (Index u = 0; u < columns_; ++u) own[u + 1] -= scaled * cross[u];
    }
    return determinant.log();
  }

  // `crosses_` become minus the holes' imputed values, and `inverse_` the band of their covariance.
  void differentiate_holes(const Pack* weights) {
    for (Index j = task_.hole_count, end = j; j-- > 0;) {
      while (task_.holes[end - 1].first > j) --end;
      Pack* imputed = crosses_ + j * carried_;
      Pack diagonal = band_[in_band(j, j)];
      for (Index u = 0; u < carried_; ++u) imputed[u] = imputed[u] * diagonal;
      for (Index i = j + 1; i < end; ++i) {
        const Pack multiplier = band_[in_band(i, j)];
        for (Index u = 0; u < carried_; ++u) imputed[u] -= multiplier * crosses_[i * carried_ + u];
        Pack entry = 0.0;
        for (Index k = j + 1; k < end; ++k) entry -= band_[in_band(k, j)] * inverse_[in_band(i, k)];
        inverse_[in_band(i, j)] = entry;
        diagonal -= multiplier * entry;
      }
      inverse_[in_band(j, j)] = diagonal;
    }
    for (Index i = 0; i < task_.hole_count; ++i) {
      const Pack* imputed = crosses_ + i * carried_;
      symmetric_times(weights, columns_, imputed, weighted_);
      if (task_.ones != nullptr) {
        const Pack* own = level(task_.holes[i].series);
        weighted_[columns_] = own[0] * imputed[columns_];
        for (Index u = 0; u < columns_; ++u) {
          weighted_[u] += own[u + 1] * imputed[columns_] * 0.5;
          weighted_[columns_] += own[u + 1] * imputed[u] * 0.5;
        }
      }
      Index next = task_.holes[i].first;
      each_neighbour(task_.holes[i], [&](Index period, Index one, Index other, Index all) {
        Pack slope = 0.0;
        if (next <= i && task_.holes[next].period == period) {
          slope = inverse_[in_band(i, next)];
          for (Index u = 0; u < carried_; ++u)
            slope += weighted_[u] * crosses_[next * carried_ + u];
          slope = slope * (next++ < i ? 2 : 1);
        } else {
          each_value(period, [&](Index u, const Pack& value) { slope -= weighted_[u] * value; });
          slope = slope * 2;
        }
        adjoints_[one] += slope;
        if (other == all) return;
        adjoints_[other] += slope;
        adjoints_[all] -= slope;
      });
    }
    for (Index h = 0; h <= p_; ++h) {
      for (Index i = p_ - h; i > 0; --i)
        adjoints_[product_at(p_, h, i - 1)] += adjoints_[product_at(p_, h, i)];
    }
  }

  const ArTask& task_;
  Index p_, size_, shared_, columns_;
  Index carried_;  ///< The columns, and the ones if levels are reported.
  const Pack* own_;
  const Pack* a_;
  Pack *products_, *sums_, *adjoints_, *stages_, *covariances_;
  Pack *band_, *inverse_, *crosses_, *weighted_;
};

inline void evaluate_ar(const ArTask& task, const double* own, const double* polynomial,
                        double* work, double* packed, double* log_det) {
  *packs(log_det) = Autoregression(task, own, polynomial, work).evaluate(packs(packed));
}

inline void differentiate_ar(const ArTask& task, const double* own, const double* polynomial,
                             double* work, const double* weights, double* gradient) {
  Autoregression(task, own, polynomial, work).differentiate(packs(weights), packs(gradient));
}

}  // namespace permlm::detail::PERMLM_ISA
