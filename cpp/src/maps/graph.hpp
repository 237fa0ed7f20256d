// The neighbours of a map's points.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "matrix.hpp"
#include "permlm/maps.hpp"

namespace permlm::detail {

/// A point's place in an array that may also have a border around a lattice, so that finding its
/// neighbours needs no test.
using Slot = std::int32_t;

/// A function from a slot to those across its faces.
template <std::size_t Axes>
auto faces(const std::vector<Slot>& lattice_strides) {
  std::array<Slot, Axes> strides{};
  std::copy_n(lattice_strides.begin(), Axes, strides.begin());
  return [strides](Slot slot) {
    std::array<Slot, 2 * Axes> around{};
    for (std::size_t axis = 0; axis < Axes; ++axis) {
      around[2 * axis] = slot - strides[axis];
      around[2 * axis + 1] = slot + strides[axis];
    }
    return around;
  };
}

class Graph {
 public:
  /// Checks the neighbourhood.
  explicit Graph(const Neighbourhood& neighbourhood);

  [[nodiscard]] Index points() const { return std::ssize(slots_); }
  [[nodiscard]] Index slot_count() const { return slot_count_; }
  [[nodiscard]] Slot slot(Index point) const { return slots_[point]; }

  /// Calls `use` with a function from a slot to a range of the slots around it.
  template <class Use>
  void with_neighbours(const Use& use) const {
    switch (strides_.size()) {
      case 1:
        return use(faces<1>(strides_));
      case 2:
        return use(faces<2>(strides_));
      case 3:
        return use(faces<3>(strides_));
      default:
        return use([starts = starts_.data(), all = neighbours_.data()](Slot slot) {
          return std::span(all + starts[slot], all + starts[slot + 1]);
        });
    }
  }

 private:
  void make_bordered(const Indices& axes);
  void make_listed(const Indices& axes, const Neighbourhood& given);

  std::vector<Slot> slots_;
  Index slot_count_ = 0;
  std::vector<Slot> strides_;  ///< Of a lattice with a border. Without them, neighbours are listed.
  Indices starts_;
  std::vector<Slot> neighbours_;
};

}  // namespace permlm::detail
