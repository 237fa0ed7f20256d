#include "covariance/arma_whitener.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <optional>
#include <utility>

#include "checks.hpp"
#include "covariance/process.hpp"
#include "kernels/kalman.hpp"
#include "watch.hpp"

namespace permlm::detail {
namespace {

struct Row {
  double value;
  double innovation;
};

/// Every transform predicts a row from those before it. This turns `entry` into the other of the
/// row's value and its standardised prediction error.
template <bool Whitening>
Row exchange(double& entry, double prediction, double scale) {
  const Row row = Whitening ? Row{entry, (entry - prediction) * (1 / scale)}
                            : Row{prediction + scale * entry, entry};
  entry = Whitening ? row.innovation : row.value;
  return row;
}

/// The covariances of Ansley's series: the process itself for its first max(p, q) rows, and the
/// AR-filtered process, which is a moving average, from there on.
class AnsleyCovariance {
 public:
  explicit AnsleyCovariance(const Arma& process)
      : start_(std::max(std::ssize(process.ar), std::ssize(process.ma))),
        raw_(arma_autocovariances(process, start_)),
        mixed_(start_ + 1),
        filtered_(arma_autocovariances({.ma = process.ma}, start_)) {
    for (Index lag = 1; lag <= std::ssize(process.ma); ++lag) {
      mixed_[lag] = raw_[lag];
      for (Index i = 0; i < std::ssize(process.ar); ++i) {
        mixed_[lag] -= process.ar[i] * raw_[std::abs(lag - i - 1)];
      }
    }
  }

  double operator()(Index place, Index lag) const {
    if (place < start_) return raw_[lag];
    return place - lag < start_ ? mixed_[lag] : filtered_[lag];
  }

 private:
  Index start_;
  std::vector<double> raw_, mixed_, filtered_;
};

/// The Cholesky factor of an autoregression's first rows, from its partial autocorrelations. Beside
/// a repeated unit root the autocovariances agree in nearly all their digits, and would not give
/// it. Empty for any other process.
Matrix first_rows_by_levinson(const Arma& process) {
  std::vector<double> partials = process.ar;
  if (!process.ma.empty() || !to_partials(partials)) return {};
  const Index order = std::ssize(partials);
  Matrix factor = Matrix::Zero(order, order);
  double share = 1;
  for (Index row = order; row-- > 0;) {
    share *= (1 - partials[row]) * (1 + partials[row]);
    factor(row, row) = 1 / std::sqrt(share);
  }
  std::vector<double> predictor;
  for (Index row = 1; row < order; ++row) {
    const std::vector<double> shorter = predictor;
    for (Index i = 0; i + 1 < row; ++i) predictor[i] -= partials[row - 1] * shorter[row - 2 - i];
    predictor.push_back(partials[row - 1]);
    for (Index i = 0; i < row; ++i) factor.row(row) += predictor[i] * factor.row(row - 1 - i);
  }
  return factor;
}

template <class Visit>
void run_kalman(const Arma& process, Steps steps, const Visit& visit) {
  const Arma form = state_space_form(process);
  std::vector<double> work(8 * form.ar.size() * form.ar.size());
  KalmanFilter<double> filter(form.ar.data(), form.ma.data(), std::ssize(form.ar), work.data());
  filter.start([](double squares) { return squares < forgotten; });
  for (Index row = 0; row < std::ssize(steps); ++row) {
    if (row % 64 == 63) carry_on();
    visit(row, filter.advance(steps[row]), filter);
  }
}

/// No prediction beats the innovation's variance of 1; rounding beside a unit root may say so.
double prediction_scale(double variance) { return std::sqrt(std::max(variance, 1.0)); }

}  // namespace

ArmaWhitener::ArmaWhitener(Arma process, const Timeline& timeline) : process_(std::move(process)) {
  if (timeline.rows() == 0 || (process_.ar.empty() && process_.ma.empty())) return;
  steps_ = timeline.steps;
  scales_.resize(timeline.rows());
  if (process_.ar.size() == 1 && process_.ma.empty()) {
    prepare_prais_winsten();
  } else if (!timeline.has_gaps()) {
    prepare_ansley();
  } else {
    prepare_kalman();
  }
  require(scales_.allFinite(), "near_unit_root",
          "the process is too close to a unit root for double precision; difference the data");
}

void ArmaWhitener::prepare_prais_winsten() {
  form_ = Form::prais_winsten;
  const double rho = process_.ar.front();
  const double marginal_variance = 1 / ((1 - rho) * (1 + rho));
  weights_.resize(scales_.size() - std::ranges::count(steps_, 1), 1);
  scales_.setOnes();
  for (Index row = 0; row < scales_.size(); ++row) {
    if (steps_[row] == 1) continue;
    const auto step = static_cast<double>(steps_[row]);
    weights_(std::ssize(run_starts_)) = step == 0 ? 0 : std::pow(rho, step);
    run_starts_.push_back(row);
    const double unexplained = step == 0 ? 1 : -std::expm1(2 * step * std::log(std::abs(rho)));
    scales_[row] = std::sqrt(unexplained * marginal_variance);
  }
  run_starts_.push_back(scales_.size());
}

void ArmaWhitener::prepare_ansley() {
  form_ = Form::ansley;
  const Matrix first_rows = first_rows_by_levinson(process_);
  const Index band = std::max(std::ssize(process_.ar), std::ssize(process_.ma));
  std::optional<AnsleyCovariance> covariance;
  if (first_rows.size() == 0) covariance.emplace(process_);
  std::vector<double> factor;
  const auto entry = [&](Index place, Index lag) -> double& {
    return factor[place * (band + 1) + lag];
  };

  Index places = 0;
  Index repeats = 0;
  for (Index row = 0, place = 0; row < scales_.size(); ++row) {
    place = steps_[row] == 0 ? 0 : place + 1;
    if (place == places && repeats <= band) {
      factor.resize(++places * (band + 1));
      const Index reach = std::min(place, band);
      for (Index lag = reach; lag >= 0; --lag) {
        if (!covariance) {
          entry(place, lag) = place < band ? first_rows(place, place - lag) : lag == 0 ? 1 : 0;
          continue;
        }
        double rest = (*covariance)(place, lag);
        for (Index k = lag + 1; k <= reach; ++k)
          rest -= entry(place, k) * entry(place - lag, k - lag);
        entry(place, lag) = lag > 0 ? rest / entry(place - lag, 0) : prediction_scale(rest);
      }
      const bool repeated =
          place > 2 * band && std::equal(&entry(place - 1, 0), &entry(place, 0), &entry(place, 0));
      repeats = repeated ? repeats + 1 : 0;
    }
    scales_[row] = entry(std::min(place, places - 1), 0);
  }
  weights_ = Eigen::Map<const Matrix>(factor.data(), band + 1, places);
}

void ArmaWhitener::prepare_kalman() {
  form_ = Form::kalman;
  run_kalman(process_, steps_, [&](Index row, double variance, const auto& /*filter*/) {
    scales_[row] = prediction_scale(variance);
  });
}

template <bool Whitening>
void ArmaWhitener::apply_prais_winsten(double* column) const {
  // Whitening runs backwards, so that each row still finds the value of the one before.
  const double rho = process_.ar.front();
  const Index runs = std::ssize(run_starts_) - 1;
  for (Index k = 0; k < runs; ++k) {
    const Index run = Whitening ? runs - 1 - k : k;
    const Index first = run_starts_[run];
    const Index end = run_starts_[run + 1];
    for (Index row = end - 1; Whitening && row > first; --row) column[row] -= rho * column[row - 1];
    exchange<Whitening>(column[first], first > 0 ? weights_(run) * column[first - 1] : 0,
                        scales_[first]);
    for (Index row = first + 1; !Whitening && row < end; ++row)
      column[row] += rho * column[row - 1];
  }
}

template <bool Whitening>
void ArmaWhitener::apply_ansley(double* column) const {
  const Index band = weights_.rows() - 1;
  std::vector<Row> past(scales_.size());
  for (Index row = 0, place = 0; row < scales_.size(); ++row) {
    place = steps_[row] == 0 ? 0 : place + 1;
    const double* factor = weights_.col(std::min(place, weights_.cols() - 1)).data();
    double prediction = 0;
    for (Index i = 0; place >= band && i < std::ssize(process_.ar); ++i) {
      prediction += process_.ar[i] * past[row - 1 - i].value;
    }
    for (Index lag = std::min(place, band); lag > 0; --lag) {
      prediction += factor[lag] * past[row - lag].innovation;
    }
    past[row] = exchange<Whitening>(column[row], prediction, scales_[row]);
  }
}

template <bool Whitening>
void ArmaWhitener::apply_kalman(Matrix& columns) const {
  Matrix states = Matrix::Zero(std::ssize(state_space_form(process_).ar), columns.cols());
  run_kalman(process_, steps_, [&](Index row, double /*variance*/, const auto& filter) {
    for (Index j = 0; j < columns.cols(); ++j) {
      double* state = states.col(j).data();
      const Row seen = exchange<Whitening>(columns(row, j), filter.predict(state), scales_[row]);
      filter.observe(state, seen.value, seen.innovation * scales_[row]);
    }
  });
}

template <bool Whitening>
void ArmaWhitener::apply(Matrix& columns) const {
  if (form_ == Form::kalman) apply_kalman<Whitening>(columns);
  for (Index j = 0; j < columns.cols(); ++j) {
    carry_on();
    double* column = columns.col(j).data();
    if (form_ == Form::prais_winsten) apply_prais_winsten<Whitening>(column);
    if (form_ == Form::ansley) apply_ansley<Whitening>(column);
  }
}

Matrix ArmaWhitener::whiten(Matrix columns) const {
  apply<true>(columns);
  return columns;
}

Matrix ArmaWhitener::recolour(Matrix innovations) const {
  apply<false>(innovations);
  return innovations;
}

// Recolouring moves the filter's state on, and adds the gains times each innovation. This takes the
// same steps backwards, each transposed.
Matrix ArmaWhitener::recolour_transposed(Matrix columns) const {
  if (form_ == Form::none) return columns;
  const std::vector<double> ar = state_space_form(process_).ar;
  const Index order = std::ssize(ar);
  Matrix gains(order, columns.rows());
  std::map<std::int64_t, std::vector<double>> transitions;
  run_kalman(process_, steps_, [&](Index row, double /*variance*/, const auto& filter) {
    std::copy_n(filter.gain(), order, &gains(0, row));
    gains(0, row) = 1;
    if (steps_[row] < 2) return;
    const double* transition = filter.gap_transition();
    transitions.try_emplace(steps_[row], transition, transition + order * order);
  });
  for (Index j = 0; j < columns.cols(); ++j) {
    std::vector<double> state(order);
    std::vector<double> earlier(order);
    for (Index row = columns.rows(); row-- > 0;) {
      state[0] += columns(row, j);
      columns(row, j) =
          scales_[row] * std::inner_product(state.begin(), state.end(), &gains(0, row), 0.0);
      std::ranges::fill(earlier, 0);
      if (steps_[row] == 1) {
        earlier[0] = std::inner_product(state.begin(), state.end(), ar.begin(), 0.0);
        std::copy(state.begin(), state.end() - 1, earlier.begin() + 1);
      } else if (steps_[row] > 1) {
        const std::vector<double>& transition = transitions[steps_[row]];
        for (Index k = 0; k < order * order; ++k)
          earlier[k % order] += transition[k] * state[k / order];
      }
      state.swap(earlier);
    }
  }
  return columns;
}

Vector ArmaWhitener::forecast_variances(Index past, Index future) const {
  if (form_ == Form::none) return Vector::Ones(future);
  Vector variances(future);
  const Index settled = process_.ma.empty() ? std::ssize(process_.ar) : weights_.cols();
  if (form_ != Form::kalman && past >= settled &&
      std::count(steps_.begin() + past, steps_.end(), 1) == future) {
    // Each innovation then has the weights of the one before, a row later.
    const Vector squares =
        recolour(Vector::Unit(past + future, past)).bottomRows(future).cwiseAbs2();
    std::partial_sum(squares.begin(), squares.end(), variances.begin());
    return variances;
  }

  // The covariance of what the innovations after the past add to the filter's state.
  const Index order = std::ssize(state_space_form(process_).ar);
  Matrix added = Matrix::Zero(order, order);
  Vector gains(order);
  run_kalman(process_, steps_, [&](Index row, double /*variance*/, const auto& filter) {
    if (row < past) return;
    for (int side = 0; side < 2; ++side) {
      for (Index j = 0; j < order; ++j) filter.predict(added.col(j).data());
      added.transposeInPlace();
    }
    gains = Vector::Map(filter.gain(), order) * scales_[row];
    gains[0] = scales_[row];
    added += gains.lazyProduct(gains.transpose());
    variances[row - past] = added(0, 0);
  });
  return variances;
}

// As many consecutive rows as an autoregression's order hide all that came before them.
Indices ArmaWhitener::reaches() const {
  Indices result(steps_.size());
  for (Index row = 0, first = 0, run = 0; row < std::ssize(result); ++row) {
    if (steps_[row] == 0) first = row;
    result[row] = row - first;
    run = steps_[row] == 1 ? run + 1 : 1;
    if (run >= std::ssize(process_.ar)) first = row + 1 - std::ssize(process_.ar);
  }
  return result;
}

double ArmaWhitener::log_determinant() const {
  double total = 0;
  for (const double scale : scales_) total += scale == 1 ? 0 : 2 * std::log(scale);
  return total;
}

}  // namespace permlm::detail
