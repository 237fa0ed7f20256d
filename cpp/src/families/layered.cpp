#include "families/layered.hpp"

#include <cmath>
#include <utility>

#include "checks.hpp"

namespace permlm::detail {
namespace {

/// Rows are scaled by their group and whitened for the process. What is left of a series then has
/// the covariance I + variance v v', with v its whitened ones, and each row is predicted from the
/// level that the rows before it suggest.
class LayeredWhitener final : public Whitener {
 public:
  LayeredWhitener(std::unique_ptr<Whitener> process, Parameters ratios, double level_sd,
                  const Timeline& timeline)
      : process_(std::move(process)),
        steps_(timeline.steps),
        sds_(Vector::Ones(timeline.rows())),
        level_variance_(level_sd * level_sd) {
    for (Index row = 0; !ratios.empty() && row < sds_.size(); ++row) {
      if (timeline.groups[row] > 0) sds_[row] = ratios[timeline.groups[row] - 1];
    }
    if (level_sd == 0) return;
    ones_ = process_->whiten(timeline.ones().cwiseQuotient(sds_));
    gains_ = scales_ = ones_;
    double variance = 0;
    for (Index row = 0; row < ones_.size(); ++row) {
      if (steps_[row] == 0) variance = level_variance_;
      const double total = 1 + variance * ones_[row] * ones_[row];
      scales_[row] = std::sqrt(total);
      gains_[row] = variance * ones_[row] / scales_[row];
      variance /= total;
    }
  }

  [[nodiscard]] Matrix whiten(Matrix columns) const override {
    columns.array().colwise() /= sds_.array();
    columns = process_->whiten(std::move(columns));
    follow_levels(columns, [](double& entry, double prediction, double scale) {
      return entry = (entry - prediction) / scale;
    });
    return columns;
  }

  [[nodiscard]] Matrix recolour(Matrix innovations) const override {
    follow_levels(innovations, [](double& entry, double prediction, double scale) {
      return std::exchange(entry, prediction + scale * entry);
    });
    innovations = process_->recolour(std::move(innovations));
    innovations.array().colwise() *= sds_.array();
    return innovations;
  }

  [[nodiscard]] Matrix recolour_transposed(Matrix columns) const override {
    columns.array().colwise() *= sds_.array();
    columns = process_->recolour_transposed(std::move(columns));
    for (Index j = 0; j < columns.cols(); ++j) {
      double later = 0;
      for (Index row = ones_.size(); row-- > 0;) {
        const double own = columns(row, j);
        columns(row, j) = scales_[row] * own + gains_[row] * later;
        later = steps_[row] == 0 ? 0 : later + ones_[row] * own;
      }
    }
    return columns;
  }

  // What is not known of the level counts as far as the process does not foretell it.
  [[nodiscard]] Vector forecast_variances(Index past, Index future) const override {
    Vector variances = process_->forecast_variances(past, future);
    if (ones_.size() > 0) {
      Vector later = ones_;
      later.head(past).setZero();
      const double unknown = 1 / (1 / level_variance_ + ones_.head(past).squaredNorm());
      variances += unknown * process_->recolour(later).bottomRows(future).cwiseAbs2();
    }
    return variances.cwiseProduct(sds_.tail(future).cwiseAbs2());
  }

  [[nodiscard]] double log_determinant() const override {
    return process_->log_determinant() +
           2 * (sds_.array().log().sum() + scales_.array().log().sum());
  }

 private:
  /// `convert` changes an entry, and returns its innovation.
  template <class Convert>
  void follow_levels(Matrix& columns, Convert convert) const {
    for (Index j = 0; j < columns.cols(); ++j) {
      double level = 0;
      for (Index row = 0; row < ones_.size(); ++row) {
        if (steps_[row] == 0) level = 0;
        level += gains_[row] * convert(columns(row, j), level * ones_[row], scales_[row]);
      }
    }
  }

  std::unique_ptr<Whitener> process_;
  std::vector<std::int64_t> steps_;
  Vector sds_;
  double level_variance_;
  Vector ones_, gains_, scales_;  ///< Empty without a random level.
};

class LayeredFamily final : public CovarianceFamily {
 public:
  LayeredFamily(FamilyPointer process, const Family& family, const Timeline& timeline,
                std::optional<std::vector<double>> known)
      : process_(std::move(process)),
        known_(std::move(known)),
        own_(process_->axes().size()),
        layers_{.process = process_.get(),
                .ratios = std::max<Index>(static_cast<Index>(family.variance_groups) - 1, 0)} {
    if (family.random_intercept) {
      const auto series = static_cast<double>(timeline.series());
      layers_.series_weight = series > 0 ? timeline.ones().squaredNorm() / series : 1;
    }
    const bool separable =
        timeline.constant_in_series(timeline.groups) || (own_ == 0 && !family.random_intercept);
    if (!separable || (known_ && own_ > 0)) layers_.process = nullptr;
  }

  [[nodiscard]] std::string name() const override {
    return own_ > 0 ? process_->name() : "variance";
  }

  [[nodiscard]] std::vector<Axis> axes() const override {
    std::vector<Axis> result = known_ ? std::vector<Axis>() : process_->axes();
    result.resize(result.size() + layers_.ratios, Axis::ratio);
    if (layers_.has_level()) result.push_back(Axis::share);
    return result;
  }

  [[nodiscard]] std::vector<double> parameters_at(const VectorIn& point) const override {
    const Index first = known_ ? 0 : static_cast<Index>(own_);
    std::vector<double> result = known_ ? *known_ : process_->parameters_at(point.head(first));
    for (const double logarithm : point.segment(first, layers_.ratios)) {
      result.push_back(std::exp(logarithm));
    }
    if (layers_.has_level()) {
      result.push_back(std::sqrt(layers_.level_variance(Lanes::Constant(point.tail<1>()[0]))[0]));
    }
    return result;
  }

  void check(Parameters parameters) const override {
    process_->check(parameters.first(own_));
    const auto sds = view(parameters.subspan(own_)).array();
    require(sds.allFinite() && (sds >= 0).all() && (sds.head(layers_.ratios) > 0).all(),
            "bad_parameters", "standard deviations must be finite and positive");
  }

  [[nodiscard]] std::unique_ptr<Whitener> whitener(Parameters parameters,
                                                   const Timeline& timeline) const override {
    require(layers_.ratios == 0 ||
                (!timeline.groups.empty() && std::ranges::max(timeline.groups) <= layers_.ratios),
            "bad_groups", "the design must give each row one of the family's variance groups");
    return std::make_unique<LayeredWhitener>(process_->whitener(parameters.first(own_), timeline),
                                             parameters.subspan(own_, layers_.ratios),
                                             layers_.has_level() ? parameters.back() : 0, timeline);
  }

  [[nodiscard]] std::string trouble(Parameters parameters) const override {
    const auto ratios = view(parameters.subspan(own_, layers_.ratios)).array();
    if ((ratios.log().abs() > ratio_bound - 1).any()) {
      return "one of the {variance_groups} has next to no residual variation; merge it with "
             "another";
    }
    return own_ > 0 ? process_->trouble(parameters.first(own_)) : "";
  }

  void check_rows(const Timeline& timeline) const override {
    if (!known_ && own_ > 0) process_->check_rows(timeline);
    require(!layers_.has_level() || (timeline.series() > 1 && timeline.series() < timeline.rows()),
            "no_levels",
            "a random intercept needs two or more units, and a unit with two or more rows; check "
            "the labels");
    const auto members = rows_by_label(timeline.groups);
    require(layers_.ratios == 0 || (std::ssize(members) == layers_.ratios + 1 &&
                                    std::ranges::min(members, {}, &Indices::size).size() > 1),
            "bad_groups", "each of the {variance_groups} needs two or more rows; merge small ones");
  }

  [[nodiscard]] Layers layers() const override { return layers_; }

  [[nodiscard]] bool needs_care(Parameters parameters) const override {
    return process_->needs_care(parameters.first(own_));
  }

 private:
  FamilyPointer process_;
  std::optional<std::vector<double>> known_;
  std::size_t own_;  ///< The number of the process's parameters.
  Layers layers_;
};

}  // namespace

FamilyPointer with_layers(FamilyPointer process, const Family& family, const Timeline& timeline,
                          std::optional<std::vector<double>> known) {
  require(family.variance_groups <= max_order, "over_limit",
          "{variance_groups} are limited to 60; merge some, or leave them out and test with "
          "{robust=true}");
  if (!family.random_intercept && family.variance_groups < 2) return process;
  return std::make_shared<LayeredFamily>(std::move(process), family, timeline, std::move(known));
}

}  // namespace permlm::detail
