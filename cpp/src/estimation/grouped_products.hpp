// Cross products summed over independent parts, each with a variance or a level of its own.
//
// A level is one more column, of ones, which is eliminated from its series' products: wholly if it
// is a fixed effect, and shrunk if it is random.
#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "estimation/products.hpp"

namespace permlm::detail {

class GroupedProducts final : public Products {
 public:
  GroupedProducts(const Layers& layers, const ProductProblem& problem);
  GroupedProducts(const GroupedProducts& other);
  GroupedProducts& operator=(const GroupedProducts&) = delete;

  [[nodiscard]] std::unique_ptr<Products> clone() const override {
    return std::make_unique<GroupedProducts>(*this);
  }
  void summarise(const Tile& series, Tile& responses) override;
  Lanes evaluate(const Tile& points, const TileIn& responses, Tile& packed) override;
  void differentiate(const Tile& points, const TileIn& responses, const Tile& weights,
                     Tile& gradient) override;

  /// After `evaluate`: the products of a series' ones with themselves, and then with each column.
  [[nodiscard]] const Tile& level_products(Index series) const { return parts_[series].level; }

 private:
  /// What clones share.
  struct Rows {
    Indices numbers;
    Index group;
    Timeline timeline;
    Matrix columns;
  };
  struct Part {
    std::unique_ptr<Products> products;
    Index first = 0, size = 0;  ///< Of its summary among the responses'.
    Tile packed = {};           ///< Kept if its group's variance is a coordinate.
    Tile level = {};
  };

  [[nodiscard]] bool has_levels() const { return layers_.has_level() || levels_ != Levels::none; }
  [[nodiscard]] Lanes log_sd(const Tile& points, Index group) const;
  [[nodiscard]] Lanes shrinkage(const Lanes& variance, const Lanes& information) const;
  Lanes weigh_level(const Part& part, const Tile& weights, const Lanes& variance);

  Layers layers_;
  Levels levels_;
  Index count_;  ///< Of the columns.
  std::shared_ptr<std::deque<Rows>> rows_;
  std::vector<Part> parts_;
  Tile own_points_, own_gradient_, packed_, weights_;
};

}  // namespace permlm::detail
