// The ingredients of the exact likelihood and their derivatives, for one ARMA process to a lane.
//
// The derivatives run the Kalman filter backwards, so they cost the same for any number of
// parameters. Only one run of rows is remembered at a time, and earlier ones are filtered again.
#pragma once

#include "covariance/kalman.hpp"
#include "kernels/symmetric.hpp"

namespace permlm::detail::PERMLM_ISA {

/// `Fixed` is the order of the state, or 0 if that is known only at run time.
template <Index Fixed>
class ArmaFilter {
 public:
  ArmaFilter(const FilterTask& task, const double* own, double* work)
      : task_(task),
        own_(packs(own)),
        columns_(task.data.count + (own != nullptr ? 1 : 0)),
        width_(columns_ + order()),
        saved_(columns_ * order() + area()),
        states_(packs(work)),
        filter_(packs(task.ar), packs(task.ma), order(), states_ + columns_ * order()),
        scratch_(states_ + columns_ * order() + 8 * area()),
        tape_(scratch_ + 11 * area() + columns_ * (order() + 1) + order()),
        snapshots_(tape_ + (task.longest_run + filter_group) * width_) {}

  Pack evaluate(Pack* packed) {
    filter_.start([](const Pack& squares) { return less_mask(forgotten, squares) == 0; });
    for (Index i = 0; i < columns_ * (columns_ + 1) / 2; ++i) packed[i] = 0.0;
    LogProduct determinant;
    for (Index run = 0; run < task_.runs; ++run) {
      copy(states_, snapshots_ + run * saved_, saved_);
      const Index rows = filter(run);
      // Rows go in groups, so that a cross product is loaded and stored once for each group.
      for (Index i = 0; i < filter_group * width_; ++i) tape_[rows * width_ + i] = 0.0;
      for (Index first = 0; first < rows; first += filter_group) {
        const Pack* group = tape_ + first * width_;
        add_products(group, columns_, width_, packed);
      }
      for (Index row = 0; row < rows; ++row) determinant *= tape_[row * width_ + columns_];
    }
    return 0.0 - determinant.log();
  }

  /// Of the log determinant plus the weighted cross products. It follows `evaluate`.
  void differentiate(const Pack* weights, Pack* by_ar, Pack* by_ma) {
    const Index r = order();
    for (Index i = 0; i < 4 * area() + columns_ * r; ++i) scratch_[i] = 0.0;
    for (Index i = 0; i < r; ++i) by_ar[i] = 0.0;
    for (Index run = task_.runs; run-- > 0;) {
      const Index first = task_.run_starts[run];
      if (run + 1 < task_.runs) {
        copy(snapshots_ + run * saved_, states_, saved_);
        filter(run);
      }
      for (Index row = task_.run_starts[run + 1]; row-- > first;) {
        reverse_update(tape_ + (row - first) * width_, weights);
        if (task_.steps[row] == 1) {
          reverse_shift(row, by_ar);
        } else {
          reverse_gap(task_.steps[row], snapshots_ + run * saved_, by_ar);
        }
      }
    }

    // The stationary covariance sums the shocks of all earlier periods.
    Pack* sum = matrix(of_stationary);
    set_transition(spare(0));
    for (int doublings = 0; doublings < 64 && !vanished(spare(0)); ++doublings) {
      multiply<true, false>(spare(0), sum, spare(1));
      multiply<false, false>(spare(1), spare(0), spare(2));
      for (Index i = 0; i < area(); ++i) sum[i] += spare(2)[i];
      multiply<false, false>(spare(0), spare(0), spare(1));
      copy(spare(1), spare(0), area());
    }
    set_transition(spare(0));
    multiply<false, false>(spare(0), filter_.stationary_covariance(), spare(1));
    for (Index i = 0; i < r; ++i) {
      by_ma[i] = 0.0;
      for (Index j = 0; j < r; ++j) {
        by_ar[i] += sum[i * r + j] * spare(1)[j * r] * 2;
        by_ma[i] += (sum[i * r + j] + matrix(of_shock)[i * r + j]) * packs(task_.ma)[j] * 2;
      }
    }
  }

 private:
  /// The derivatives by these matrices, and after them those by the states.
  enum Adjoint : Index { of_covariance, of_shock, of_stationary, of_transition, adjoints };

  [[nodiscard]] Index order() const { return Fixed > 0 ? Fixed : task_.order; }
  [[nodiscard]] Index area() const { return order() * order(); }
  [[nodiscard]] Pack* matrix(Adjoint which) const { return scratch_ + which * area(); }
  [[nodiscard]] Pack* of_state(Index column) const { return matrix(adjoints) + column * order(); }
  [[nodiscard]] Pack* spare(Index k) const { return of_state(columns_) + k * area(); }
  [[nodiscard]] Pack value(Index column, Index row) const {
    return column < task_.data.count ? Pack(task_.data.values[column * task_.data.rows + row])
                                     : own_[row];
  }

  static void copy(const Pack* from, Pack* to, Index count) {
    for (Index i = 0; i < count; ++i) to[i] = from[i];
  }

  static void add_products(const Pack* group, Index columns, Index stride,
                           Pack* __restrict product) {
    for (Index i = 0; i < columns; ++i) {
      Pack weighted[filter_group];
      for (Index k = 0; k < filter_group; ++k)
        weighted[k] = group[k * stride + i] * group[k * stride + columns];
      for (Index j = 0; j <= i; ++j, ++product) {
        Pack total = *product;
        for (Index k = 0; k < filter_group; ++k) total += weighted[k] * group[k * stride + j];
        *product = total;
      }
    }
  }

  /// Puts each row's errors, precision and gains on the tape.
  Index filter(Index run) {
    Pack* __restrict entry = tape_;
    Pack* __restrict states = states_;
    for (Index row = task_.run_starts[run]; row < task_.run_starts[run + 1]; ++row) {
      filter_.advance(task_.steps[row]);
      if (Fixed > 1 && task_.steps[row] == 1) {
        follow(row, states, entry);
      } else {
        for (Index j = 0; j < columns_; ++j) {
          const Pack seen = value(j, row);
          entry[j] = seen - filter_.predict(states + j * order());
          filter_.observe(states + j * order(), seen, entry[j]);
        }
      }
      entry[columns_] = filter_.precision();
      for (Index i = 1; i < order(); ++i) entry[columns_ + i] = filter_.gain()[i];
      entry += width_;
    }
    return task_.run_starts[run + 1] - task_.run_starts[run];
  }

  /// Predicts and observes a row that has no gap before it, with the coefficients in registers.
  [[gnu::always_inline]] void follow(Index row, Pack* __restrict state,
                                     Pack* __restrict errors) const {
    constexpr Index r = Fixed > 1 ? Fixed : 2;
    Pack ar[r];
    Pack gain[r];
    for (Index i = 0; i < r; ++i) ar[i] = packs(task_.ar)[i];
    for (Index i = 1; i < r; ++i) gain[i] = filter_.gain()[i];
    const auto column = [&](const Pack& seen) __attribute__((always_inline)) {
      const Pack last = state[0];
      const Pack error = seen - (ar[0] * last + state[1]);
      for (Index i = 1; i + 1 < r; ++i) state[i] = (ar[i] * last + state[i + 1]) + gain[i] * error;
      state[r - 1] = ar[r - 1] * last + gain[r - 1] * error;
      state[0] = seen;
      state += r;
      *errors++ = error;
    };
    const Columns data = task_.data;
    for (Index j = 0; j < data.count; ++j) column(data.values[j * data.rows + row]);
    if (own_ != nullptr) column(own_[row]);
  }

  /// From the derivatives by the corrected state and covariance to those by the predicted ones.
  void reverse_update(const Pack* errors, const Pack* weights) {
    const Index r = order();
    const Pack precision = errors[columns_];
    const Pack* gain = errors + columns_;
    Pack* __restrict weighted = spare(7);
    Pack* __restrict by_gain = weighted + columns_;
    symmetric_times(weights, columns_, errors, weighted);
    Pack form = 0.0;
    for (Index i = 1; i < r; ++i) by_gain[i] = 0.0;
    for (Index j = 0; j < columns_; ++j) {
      Pack* state = of_state(j);
      form += weighted[j] * errors[j];
      Pack by_error = weighted[j] * (precision + precision);
      for (Index i = 1; i < r; ++i) {
        by_error += state[i] * gain[i];
        by_gain[i] += state[i] * errors[j];
      }
      state[0] = 0.0 - by_error;
    }

    Pack* p = matrix(of_covariance);
    Pack by_variance = precision * (1.0 - form * precision);
    for (Index i = 1; i < r; ++i) {
      Pack pull = 0.0;
      for (Index j = 1; j < r; ++j) pull += p[i * r + j] * gain[j];
      by_variance += (pull - by_gain[i] * precision) * gain[i];
      p[i] = p[i * r] = by_gain[i] * precision * 0.5 - pull;
    }
    p[0] = by_variance;
  }

  void reverse_shift(Index row, Pack* __restrict by_ar) {
    const Index r = order();
    Pack* p = matrix(of_covariance);
    for (Index i = 0; i < area(); ++i) matrix(of_shock)[i] += p[i];
    for (Index i = r; --i > 0;) {
      for (Index j = r; --j > 0;) p[i * r + j] = p[(i - 1) * r + j - 1];
    }
    for (Index j = 0; j < columns_; ++j) {
      Pack* state = of_state(j);
      const Pack last = value(j, row - 1);
      for (Index i = 0; i < r; ++i) by_ar[i] += state[i] * last;
      for (Index i = r; --i > 0;) state[i] = state[i - 1];
    }
  }

  /// With A the transition over the gap, a state s becomes A s and its covariance P becomes
  /// A (P - stationary) A' + stationary. At the start of a series A is zero.
  [[gnu::noinline]] void reverse_gap(std::int64_t step, const Pack* before, Pack* by_ar) {
    const Index r = order();
    Pack* p = matrix(of_covariance);
    for (Index i = 0; i < area(); ++i) matrix(of_stationary)[i] += p[i];
    if (step == 0) {
      for (Index i = 0; i < area(); ++i) p[i] = 0.0;
      for (Index i = 0; i < columns_ * r; ++i) of_state(0)[i] = 0.0;
      return;
    }
    const Pack* a = filter_.gap_transition();
    Pack* by_a = matrix(of_transition);
    for (Index i = 0; i < area(); ++i) {
      const bool unknown = i >= r && i % r > 0;
      spare(0)[i] = (unknown ? before[columns_ * r + i] : 0.0) - filter_.stationary_covariance()[i];
    }
    multiply<false, false>(p, a, spare(1));
    multiply<false, false>(spare(1), spare(0), by_a);
    multiply<true, false>(a, spare(1), p);
    for (Index i = 0; i < area(); ++i) {
      by_a[i] += by_a[i];
      matrix(of_stationary)[i] -= p[i];
    }
    for (Index j = 0; j < columns_; ++j) {
      Pack* moved = spare(0);
      for (Index k = 0; k < r; ++k) moved[k] = 0.0;
      for (Index i = 0; i < area(); ++i) {
        by_a[i] += of_state(j)[i / r] * before[j * r + i % r];
        moved[i % r] += a[i] * of_state(j)[i / r];
      }
      copy(moved, of_state(j), r);
    }

    // The derivative by T of T^step is that of (T')^step in the direction `by_a`.
    Pack* power = spare(0);
    Pack* slope = spare(1);
    set_transition(spare(2));
    copy(spare(2), power, area());
    copy(by_a, slope, area());
    const auto times = [&](const Pack* factor, const Pack* its_slope) {
      multiply<false, true>(slope, factor, spare(3));
      multiply<true, false>(power, its_slope, spare(4));
      multiply<false, false>(power, factor, spare(5));
      for (Index i = 0; i < area(); ++i) slope[i] = spare(3)[i] + spare(4)[i];
      copy(spare(5), power, area());
    };
    for (int bit = 63 - __builtin_clzll(step); bit-- > 0;) {
      times(power, slope);
      if ((step >> bit) % 2 == 1) times(spare(2), by_a);
    }
    for (Index i = 0; i < r; ++i) by_ar[i] += slope[i * r];
  }

  void set_transition(Pack* out) const {
    for (Index i = 0; i < area(); ++i) {
      const Index row = i / order();
      out[i] = i % order() == 0 ? packs(task_.ar)[row] : Pack(i % order() == row + 1 ? 1.0 : 0.0);
    }
  }

  [[nodiscard]] bool vanished(const Pack* matrix) const {
    Pack squares = 0.0;
    for (Index i = 0; i < area(); ++i) squares += matrix[i] * matrix[i];
    return less_mask(forgotten, squares) == 0;
  }

  template <bool LeftTransposed, bool RightTransposed>
  void multiply(const Pack* left, const Pack* right, Pack* out) const {
    multiply_squares<LeftTransposed, RightTransposed>(left, right, order(), out);
  }

  const FilterTask& task_;
  const Pack* own_;
  Index columns_, width_, saved_;
  Pack* states_;  ///< The filter's covariance follows them, so that one copy saves both.
  KalmanFilter<Pack, Fixed> filter_;
  Pack *scratch_, *tape_, *snapshots_;
};

inline void evaluate_arma(const FilterTask& task, const double* own, double* work, double* packed,
                          double* log_det) {
  with_constant<3>(task.order, [&](auto order) {
    *packs(log_det) = ArmaFilter<order.value>(task, own, work).evaluate(packs(packed));
  });
}

inline void differentiate_arma(const FilterTask& task, const double* own, double* work,
                               const double* weights, double* by_ar, double* by_ma) {
  with_constant<3>(task.order, [&](auto order) {
    ArmaFilter<order.value>(task, own, work)
        .differentiate(packs(weights), packs(by_ar), packs(by_ma));
  });
}

inline void whiten_known(const double* table, Index order, const std::int64_t* steps, Index rows,
                         const double* series, double* whitened, double* squares) {
  with_constant<3>(order, [&](auto fixed) {
    const Index r = fixed.value > 0 ? fixed.value : order;
    Pack state[(fixed.value > 0 ? fixed.value : max_state) + 1] = {};
    Pack total = 0.0;
    const double* gain = table + r;
    for (Index row = 0; row < rows; ++row, gain += r) {
      for (Index i = 0; steps[row] == 0 && i < r; ++i) state[i] = 0.0;
      const Pack seen = packs(series)[row];
      const Pack error = seen - state[0];
#pragma GCC unroll 3
      for (Index i = 0; i + 1 < r; ++i)
        state[i] = (state[i + 1] + seen * table[i]) + error * gain[i + 1];
      state[r - 1] = seen * table[r - 1];
      const Pack innovation = packs(whitened)[row] = error * gain[0];
      total += innovation * innovation;
    }
    *packs(squares) = total;
  });
}

}  // namespace permlm::detail::PERMLM_ISA
