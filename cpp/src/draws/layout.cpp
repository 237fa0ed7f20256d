#include "draws/layout.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <unordered_map>
#include <utility>

#include "checks.hpp"

namespace permlm::detail {
namespace {

/// A node of the tree. Children come in the order of their first rows, so that renaming groups
/// changes no draw.
struct Group {
  std::vector<Index> rows;
  std::vector<Group> children = {};  ///< None if the rows themselves are its children.
  Index shape = 0;
};

class Tree {
 public:
  explicit Tree(const Exchange& exchange) : exchange_(exchange) {}

  /// Divides a group by the levels from `depth` on, and lists its rows in the order of its parts.
  void grow(Group& group, std::size_t depth) {
    if (depth == exchange_.levels.size()) {
      if (exchange_.places.empty()) return;
      std::ranges::stable_sort(group.rows, {}, [&](Index row) { return exchange_.places[row]; });
      return;
    }
    const Exchange::Level& level = exchange_.levels[depth];
    std::unordered_map<std::int64_t, std::size_t> places;
    for (const Index row : group.rows) {
      const auto [place, added] = places.try_emplace(level.labels[row], places.size());
      if (added) group.children.emplace_back();
      group.children[place->second].rows.push_back(row);
    }
    for (Group& child : group.children) grow(child, depth + 1);
    if (level.moves) std::ranges::stable_sort(group.children, {}, kind);

    std::vector<std::pair<std::size_t, Index>> parts;
    group.rows.clear();
    for (const Group& child : group.children) {
      parts.push_back(kind(child));
      group.rows.insert(group.rows.end(), child.rows.begin(), child.rows.end());
    }
    group.shape = shapes_.try_emplace(parts, std::ssize(shapes_)).first->second;
  }

  /// Adds the units that lie `depth` levels below a group's children.
  static void collect(const Group& group, std::size_t depth, Layout& layout) {
    const auto add = [&](std::span<const Index> rows, bool new_stratum) {
      layout.stratum_starts.push_back(new_stratum ? static_cast<std::uint32_t>(layout.units())
                                                  : layout.stratum_starts.back());
      layout.unit_starts.push_back(std::ssize(layout.rows));
      layout.rows.insert(layout.rows.end(), rows.begin(), rows.end());
    };
    const auto& children = group.children;
    for (std::size_t k = 0; children.empty() && k < group.rows.size(); ++k) {
      add(std::span(group.rows).subspan(k, 1), k == 0);
    }
    for (std::size_t k = 0; k < children.size(); ++k) {
      if (depth > 0) {
        collect(children[k], depth - 1, layout);
      } else {
        add(children[k].rows, k == 0 || kind(children[k]) != kind(children[k - 1]));
      }
    }
  }

 private:
  static std::pair<std::size_t, Index> kind(const Group& group) {
    return {group.rows.size(), group.shape};
  }

  const Exchange& exchange_;
  std::map<std::vector<std::pair<std::size_t, Index>>, Index> shapes_;
};

}  // namespace

void check_exchange(const Exchange& exchange, Index rows) {
  require(rows < Index{1} << 28, "over_limit", "permutation tests are limited to 2^28 rows");
  for (const Exchange::Level& level : exchange.levels) {
    require(std::ssize(level.labels) == rows, "bad_shape",
            "{blocks} must have one label for each row");
  }
  require((exchange.places.empty() || std::ssize(exchange.places) == rows) &&
              std::ranges::none_of(exchange.places, [](double place) { return std::isnan(place); }),
          "bad_shape", "places must be empty or have one number for each row");
  require(exchange.rows_move || std::ranges::any_of(exchange.levels, &Exchange::Level::moves),
          "nothing_moves", "nothing may be exchanged; let the rows or a level of groups move");
}

std::vector<Layout> layouts_of(const Exchange& exchange, Index rows) {
  check_exchange(exchange, rows);
  Group root{.rows = std::vector<Index>(rows)};
  std::iota(root.rows.begin(), root.rows.end(), 0);
  if (exchange.levels.empty()) {
    Layout free{root.rows, std::move(root.rows), std::vector<std::uint32_t>(rows)};
    free.unit_starts.push_back(rows);
    std::vector<Layout> only;
    only.push_back(std::move(free));
    return only;
  }

  Tree(exchange).grow(root, 0);
  std::vector<Layout> layouts;
  for (std::size_t depth = 0; depth <= exchange.levels.size(); ++depth) {
    if (depth < exchange.levels.size() ? !exchange.levels[depth].moves : !exchange.rows_move) {
      continue;
    }
    Tree::collect(root, depth, layouts.emplace_back());
    layouts.back().unit_starts.push_back(rows);
  }
  return layouts;
}

}  // namespace permlm::detail
