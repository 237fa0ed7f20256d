// Sign flips of whole clusters of the reduced model's residuals, with the cluster-robust (CR1)
// statistic. A draw works on the clusters' sums, and never on the rows.
#include <algorithm>
#include <cmath>
#include <utility>

#include "checks.hpp"
#include "projection/spectrum.hpp"
#include "schemes/f_statistic.hpp"
#include "statistics/statistic.hpp"

namespace permlm::detail {
namespace {

constexpr Index few_clusters = 10;
constexpr Index few_treated = 4;

/// For one response: from the clusters' signs to the effects along the tested columns, and each
/// cluster's part in the residuals' products with those columns. Both are linear in the signs.
class ClusterScores {
 public:
  ClusterScores(const Partition& parts, const std::vector<Indices>& clusters,
                const Vector& residuals, const Shuffler& shuffler)
      : kernels_(&shuffler.kernels()),
        effects_(parts.factors().effects().get()),
        count_(std::ssize(clusters)),
        tested_(parts.tested()),
        sums_(Matrix::Zero(count_, parts.basis().cols())),
        crosses_(Matrix::Zero(count_, parts.basis().cols() * tested_)) {
    const Matrix& basis = parts.basis();
    const auto tested = basis.rightCols(tested_);
    for (Index k = 0; k < basis.cols(); ++k) {
      carry_on();
      for (Index g = 0; g < count_; ++g) {
        for (const Index row : clusters[g]) {
          sums_(g, k) += basis(row, k) * residuals[row];
          for (Index j = 0; j < tested_; ++j)
            crosses_(g, j * basis.cols() + k) += basis(row, k) * tested(row, j);
        }
      }
    }
    if (effects_ != nullptr) add_cells(clusters, residuals, tested);
    // The table costs a draw for each cluster.
    if (std::cmp_less(count_, shuffler.draws().count) &&
        count_ * count_ * tested_ < crosses_.size() + 16 * std::ssize(cell_sums_)) {
      tabulate();
    }
  }

  /// `found` gets the effects, then each tested column's scores.
  void operator()(const Tile& signs, Tile& found) {
    found.resize(lanes, tested_ * (count_ + 1));
    if (table_.size() > 0)
      return kernels_->project(signs.data(), all_columns(table_), found.data());

    const Index columns = sums_.cols();
    products_.resize(lanes, columns);
    kernels_->project(signs.data(), all_columns(sums_), products_.data());
    found.leftCols(tested_) = products_.rightCols(tested_);
    for (Index j = 0; j < tested_; ++j) {
      auto scores = found.middleCols(tested_ + j * count_, count_);
      scores = signs.rowwise() * sums_.col(columns - tested_ + j).transpose().array();
      Lanes unused;
      kernels_->subtract(scores.data(), {&crosses_(0, j * columns), count_, columns},
                         products_.data(), unused.data());
    }
    if (cells_.empty()) return;
    slots_.setZero(lanes, effects_->rank() + 1);
    const double* sums = cell_sums_.data();
    for (const auto& [cluster, slot] : cells_) {
      slots_.col(slot) += signs.col(cluster) * *sums;
      sums += tested_ + 1;
    }
    effects_->solve(slots_);
    sums = cell_sums_.data();
    for (const auto& [cluster, slot] : cells_) {
      ++sums;
      for (Index j = 0; j < tested_; ++j)
        found.col(tested_ + j * count_ + cluster) -= slots_.col(slot) * *sums++;
    }
  }

 private:
  /// A level that lies within one cluster sums to zero there, and is left out.
  void add_cells(const std::vector<Indices>& clusters, const Vector& residuals,
                 const MatrixIn& tested) {
    Matrix sums(tested_ + 1, effects_->rank() + 1);
    Indices last_cluster(sums.cols(), -1);
    Indices slots;
    for (Index cluster = 0; cluster < count_; ++cluster) {
      slots.clear();
      for (const Index row : clusters[cluster]) {
        effects_->each_entry(row, [&](Index slot, double value) {
          if (std::exchange(last_cluster[slot], cluster) != cluster) {
            sums.col(slots.emplace_back(slot)).setZero();
          }
          sums(0, slot) += value * residuals[row];
          for (Index j = 0; j < tested_; ++j) sums(j + 1, slot) += value * tested(row, j);
        });
      }
      const double rounding = 1e-15 * effects_->factors()[0].scales(clusters[cluster]).norm();
      for (const Index slot : slots) {
        const auto own = sums.col(slot);
        if (own.norm() < rounding) continue;
        cells_.emplace_back(cluster, slot);
        cell_sums_.insert(cell_sums_.end(), own.begin(), own.end());
      }
    }
  }

  void tabulate() {
    Matrix table(count_, tested_ * (count_ + 1));
    Tile found;
    for (Index first = 0; first < count_; first += lanes) {
      carry_on();
      const Index size = std::min(lanes, count_ - first);
      Tile units = Tile::Zero(lanes, count_);
      for (Index lane = 0; lane < size; ++lane) units(lane, first + lane) = 1;
      (*this)(units, found);
      table.middleRows(first, size) = found.topRows(size);
    }
    table_ = table;
  }

  const Kernels* kernels_;
  const Effects* effects_;
  Index count_, tested_;
  Matrix sums_;     ///< Of the residuals times each column of the basis,
  Matrix crosses_;  ///< and of each tested column times those.
  std::vector<std::pair<Index, Index>> cells_;  ///< A cluster, and a slot of the effects.
  std::vector<double> cell_sums_;  ///< For each: of the residuals, and the tested columns.
  Matrix table_;                   ///< The whole map, if that is cheaper.
  Tile products_, slots_;
};

Diagnostic untestable() {
  return {"too_few_clusters",
          "the tested columns leave no variation between the {clusters} to judge them by; test "
          "fewer columns, or use smaller clusters"};
}

class ClusterScheme : public Scheme {
 public:
  explicit ClusterScheme(const Problem& problem)
      : Scheme(problem),
        clusters_(telling(rows_by_label(label_tuples({problem.options.clusters})))),
        shares_(shares()),
        bearing_((shares_ > 1e-20).count()),
        shuffler_(count(), Shuffle::flip, {}, problem.options.n_resamples, {}, problem.kernels) {
    if (partition().tested() >= bearing_) throw Error(untestable());
    warn_if_few(problem);
  }

  [[nodiscard]] const Shuffler& shuffler() const override { return shuffler_; }
  [[nodiscard]] Index residual_df() const override { return bearing_ - 1; }

  [[nodiscard]] Trial trial(const Vector& response, std::uint64_t seed,
                            const Checkpoint& /*checkpoint*/) const override {
    const Index tested = partition().tested();
    const Vector residuals = partition().factors().residual(response, partition().nuisance());
    ClusterScores scores(partition(), clusters_, residuals, shuffler_);
    const Tile unflipped = Tile::Ones(lanes, count());
    Tile first;
    scores(unflipped, first);
    const Matrix parts = first.row(0).tail(tested * count()).reshaped(count(), tested);
    if (parts.squaredNorm() < 1e-26 * residuals.squaredNorm() ||
        leading_axes(parts, 1e-14).first.size() < tested) {
      throw Error(untestable());
    }

    const double correction = static_cast<double>(count() - 1) / static_cast<double>(count());
    auto statistic =
        [=, size = count(), found = first,
         wald = RobustStatistic(count(), tested, shuffler_.kernels())](const Tile& signs) mutable {
          scores(signs, found);
          for (Index j = 0; j < tested; ++j)
            wald.scores(j) = found.middleCols(tested + j * size, size);
          return Lanes(wald(found.leftCols(tested)) *
                       (tested == 1 ? std::sqrt(correction) : correction));
        };
    const double observed = statistic(unflipped)[0];
    const DegreesOfFreedom df{tested, residual_df()};
    return {.observed = observed,
            .alternative = alternative(),
            .critical = df.critical(extremeness(observed, alternative()), residuals.norm()),
            .start = copies_of([signs = Shuffled(shuffler_, Vector::Ones(count()), seed),
                                statistic](std::uint64_t first_draw, const Checkpoint&) mutable {
              return statistic(signs(first_draw));
            })};
  }

 private:
  [[nodiscard]] Index count() const { return std::ssize(clusters_); }

  /// Less those that the nuisance fits exactly, as a unit's effect does its only row. Nothing is
  /// left there even of values in no pattern.
  [[nodiscard]] std::vector<Indices> telling(std::vector<Indices> clusters) const {
    Vector probe(partition().rows());
    for (Index row = 0; row < probe.size(); ++row) probe[row] = std::sin(std::pow(row + 1.5, 2));
    probe = partition().factors().residual(probe, partition().nuisance());
    std::erase_if(clusters, [&](const Indices& rows) {
      return std::ranges::all_of(rows, [&](Index row) { return std::abs(probe[row]) < 1e-11; });
    });
    return clusters;
  }

  /// Of each cluster in the tested columns.
  [[nodiscard]] Eigen::ArrayXd shares() const {
    const Eigen::ArrayXd squares = tested_basis().rowwise().squaredNorm();
    Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(count());
    for (Index g = 0; g < count(); ++g) {
      for (const Index row : clusters_[g]) sums[g] += squares[row];
    }
    return sums / sums.sum();
  }

  /// For a column of two values, the clusters that ever have the rarer one.
  [[nodiscard]] Index treated(const VectorIn& column) const {
    const double low = column.minCoeff();
    const double high = column.maxCoeff();
    if (low == high || !(column.array() == low || column.array() == high).all()) return count();
    const auto with = [&](double value) {
      return std::ranges::count_if(clusters_, [&](const Indices& rows) {
        return std::ranges::any_of(rows, [&](Index row) { return column[row] == value; });
      });
    };
    return std::min(with(low), with(high));
  }

  /// The degrees of freedom that the model leaves between the clusters, if the test rests on those.
  [[nodiscard]] double left_between() const {
    if (count() > 60) return static_cast<double>(count());
    double left = 0;
    double reliance = 0;
    for (const Indices& rows : clusters_) {
      Vector level = Vector::Zero(partition().rows());
      level(rows).setConstant(1 / std::sqrt(std::ssize(rows)));
      reliance += tested_basis().transpose().lazyProduct(level).squaredNorm();
      left += partition().factors().residual(level).squaredNorm();
    }
    return reliance > 0.5 ? left : static_cast<double>(count());
  }

  void warn_if_few(const Problem& problem) {
    const auto warn = [&](const char* code, const char* cause, double number, const char* remedy) {
      warnings_.push_back({code,
                           std::string(cause) + ", too few to trust the p-value; " + remedy,
                           {number_field("count", number, 2), problem.form.tested()}});
    };
    const char* remedy =
        "use {errors=auto} and {ols=true}, with the clusters as the {panel}, instead";
    Index fewest = count();
    const auto given = view(problem.form.design().regressors);
    for (const std::size_t column : problem.form.hypothesis().columns) {
      if (given.rows() > partition().rows()) break;
      fewest = std::min(fewest, treated(given.col(static_cast<Index>(column))));
    }

    if (bearing_ < few_clusters) {
      warn("few_clusters", "there are {count} {clusters} that bear on {tested}",
           static_cast<double>(bearing_), remedy);
    } else if (fewest <= few_treated) {
      warn("few_treated_clusters", "{tested} sets apart just {count} of the {clusters}",
           static_cast<double>(fewest), remedy);
    } else if (const double effective = 1 / shares_.square().sum(); effective < 2.5) {
      warn("few_treated_clusters", "{tested} rests on the equal of {count} {clusters}", effective,
           remedy);
    } else if (const double left = left_between(); left < 5.5) {
      warn("few_clusters", "the model leaves {count} degrees of freedom between the {clusters}",
           left, "if they are matched in pairs, make the pairs the clusters, or swap within them");
    }
  }

  std::vector<Indices> clusters_;
  Eigen::ArrayXd shares_;
  Index bearing_;  ///< The clusters that have any.
  Shuffler shuffler_;
};

class ClusterRobust final : public Statistic {
 public:
  [[nodiscard]] bool serves(const Design& /*design*/, const Errors& /*errors*/,
                            const TestOptions& options) const override {
    return !options.clusters.empty();
  }

  [[nodiscard]] std::string name(Form form, const TestOptions& /*options*/) const override {
    return t_or_f("cluster-robust ", form);
  }

  [[nodiscard]] std::unique_ptr<Scheme> scheme(const Problem& problem) const override {
    return std::make_unique<ClusterScheme>(problem);
  }
};

}  // namespace

const Statistic& cluster_robust() {
  static const ClusterRobust statistic;
  return statistic;
}

}  // namespace permlm::detail
