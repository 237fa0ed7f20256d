#include "maps/graph.hpp"

#include <numeric>
#include <string>

#include "checks.hpp"

namespace permlm::detail {
namespace {

constexpr std::size_t most_points = std::size_t{1} << 28;

Index count_points(const std::vector<std::size_t>& shape) {
  std::size_t count = 1;
  for (const std::size_t size : shape) {
    require(size > 0 && size <= most_points / count, "over_limit",
            "a map must have from 1 to 268,435,456 points");
    count *= size;
  }
  return static_cast<Index>(count);
}

void check_adjacency(const Neighbourhood& given) {
  const auto& [shape, starts, neighbours] = given;
  const Index size = std::ssize(starts) - 1;
  const auto inside = [&](std::int64_t point) { return point >= 0 && point < size; };
  require(starts.front() == 0 && starts.back() == std::ssize(neighbours) &&
              std::ranges::is_sorted(starts) && std::ranges::all_of(neighbours, inside),
          "bad_adjacency", "the {adjacency} must list its own points, row after row");
  std::vector<std::int64_t> sorted = neighbours;
  const auto row = [&](Index i) {
    return std::span(sorted).subspan(starts[i], starts[i + 1] - starts[i]);
  };
  for (Index i = 0; i < size; ++i) std::ranges::sort(row(i));
  for (Index i = 0; i < size; ++i) {
    for (const std::int64_t j : row(i)) {
      if (std::ranges::binary_search(row(j), i)) continue;
      throw Error(
          {"asymmetric_adjacency",
           "the {adjacency} is not symmetric: point {one} touches {other}, but not the other "
           "way round; if it holds one triangle, add its transpose",
           {number_field("one", static_cast<double>(i), 12),
            number_field("other", static_cast<double>(j), 12)}});
    }
  }
}

/// The axes before those that the adjacency covers, without any of length 1.
Indices lattice_axes(const Neighbourhood& given) {
  Indices axes(given.shape.begin(), given.shape.end());
  const Index wanted = given.starts.empty() ? 1 : std::ssize(given.starts) - 1;
  Index covered = 1;
  for (; covered < wanted && !axes.empty(); axes.pop_back()) covered *= axes.back();
  if (covered != wanted || (given.starts.size() == 2 && !axes.empty() && axes.back() > 1)) {
    std::string shape;
    for (const std::size_t size : given.shape) {
      shape += (shape.empty() ? "" : " x ") + std::to_string(size);
    }
    throw Error(
        {"bad_adjacency",
         "the {adjacency} is for {size} points, but each row of Y has {points}; it must "
         "cover them all, or their last axes, so put the sensors or vertices last",
         {number_field("size", static_cast<double>(wanted), 12), text_field("points", shape)}});
  }
  std::erase(axes, 1);
  return axes;
}

}  // namespace

Graph::Graph(const Neighbourhood& neighbourhood) : slots_(count_points(neighbourhood.shape)) {
  const Indices axes = lattice_axes(neighbourhood);
  if (neighbourhood.starts.empty() && !axes.empty() && axes.size() <= 3) {
    make_bordered(axes);
  } else {
    if (!neighbourhood.starts.empty()) check_adjacency(neighbourhood);
    make_listed(axes, neighbourhood);
  }
}

// One empty slot after each line parts it from the next, and so on for planes.
void Graph::make_bordered(const Indices& axes) {
  Index stride = 1;
  Index inner = 1;
  for (std::size_t axis = axes.size(); axis-- > 0;) {
    strides_.push_back(static_cast<Slot>(stride));
    for (Index point = 0; point < points(); ++point) {
      slots_[point] += static_cast<Slot>(point / inner % axes[axis] * stride);
    }
    stride *= axes[axis] + 1;
    inner *= axes[axis];
  }
  for (Slot& slot : slots_) slot += strides_.back();
  slot_count_ = stride + strides_.back();
}

void Graph::make_listed(const Indices& axes, const Neighbourhood& given) {
  std::iota(slots_.begin(), slots_.end(), 0);
  slot_count_ = points();
  const Index covered = given.starts.empty() ? 1 : std::ssize(given.starts) - 1;
  starts_.push_back(0);
  for (Index point = 0; point < points(); ++point) {
    const auto touch = [&](Index other) {
      if (other != point) neighbours_.push_back(static_cast<Slot>(other));
    };
    const Index own = point % covered;
    if (!given.starts.empty()) {
      for (Index k = given.starts[own]; k < given.starts[own + 1]; ++k) {
        touch(point - own + given.neighbours[k]);
      }
    }
    Index stride = covered;
    for (std::size_t axis = axes.size(); axis-- > 0; stride *= axes[axis]) {
      const Index place = point / stride % axes[axis];
      if (place > 0) touch(point - stride);
      if (place + 1 < axes[axis]) touch(point + stride);
    }
    starts_.push_back(std::ssize(neighbours_));
  }
}

}  // namespace permlm::detail
