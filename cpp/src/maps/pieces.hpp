// The connected pieces of a growing set of points.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "maps/graph.hpp"

namespace permlm::detail {

/// A point keeps the label that it came with, and a table gives each label's piece directly. So the
/// usual step, a point that joins a single piece, has no loop or branch that depends on the data.
/// A merge renames the labels of the piece that has fewer.
class Pieces {
 public:
  /// Pieces count from 1.
  using Piece = std::int32_t;

  explicit Pieces(const Graph& graph)
      : labels_(graph.slot_count()), pieces_(graph.points() + 1), members_(graph.points() + 1) {}

  /// Calls `start(piece)` for a new one, and `merge(kept, gone)` for any that the point joins up.
  template <class Around, class Start, class Merge>
  Piece add(Slot slot, const Around& around, const Start& start, const Merge& merge) {
    // Less 1 and without its sign, "no piece" is the largest of all.
    std::uint32_t least = ~0U;
    Piece piece = 0;
    for (const Slot other : around) {
      const Piece found = of(other);
      piece = std::max(piece, found);
      least = std::min(least, static_cast<std::uint32_t>(found) - 1);
    }
    if (piece == 0) {
      piece = ++count_;
      pieces_[piece] = piece;
      members_[piece] = {.next = piece, .count = 1};
      start(piece);
    } else if (least + 1 != static_cast<std::uint32_t>(piece)) {
      for (const Slot other : around) {
        const Piece found = of(other);
        if (found != 0 && found != piece) piece = unite(piece, found, merge);
      }
    }
    labels_[slot] = piece;
    return piece;
  }

  /// 0 for a slot that has not been added.
  [[nodiscard]] Piece of(Slot slot) const { return pieces_[labels_[slot]]; }

  /// To start afresh, remove each slot and then call `restart`.
  void remove(Slot slot) { labels_[slot] = 0; }
  void remove_all() { std::ranges::fill(labels_, 0); }
  void restart() { count_ = 0; }

 private:
  template <class Merge>
  Piece unite(Piece kept, Piece gone, const Merge& merge) {
    if (members_[kept].count < members_[gone].count) std::swap(kept, gone);
    pieces_[gone] = kept;
    for (Piece label = members_[gone].next; label != gone; label = members_[label].next) {
      pieces_[label] = kept;
    }
    std::swap(members_[kept].next, members_[gone].next);
    members_[kept].count += members_[gone].count;
    merge(kept, gone);
    return kept;
  }

  /// A piece's labels form a ring.
  struct Member {
    Piece next, count;
  };

  std::vector<Piece> labels_, pieces_;
  std::vector<Member> members_;
  Piece count_ = 0;
};

}  // namespace permlm::detail
