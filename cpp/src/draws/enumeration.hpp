// The distinct arrangements of a layout's units, by number.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "draws/layout.hpp"

namespace permlm::detail {

/// Rows of one cell are alike to the statistic, so arrangements that differ only within cells
/// count once. Each distinct one stands for equally many, which keeps the plain share exact.
struct Symmetry {
  std::vector<Index> cells = {};  ///< A label for each row; empty if all rows differ.
  bool of_sources = false;        ///< The labels move with the values, instead of staying in place.
};

class Enumeration {
 public:
  /// Nothing if there are more than `limit` arrangements.
  static std::optional<Enumeration> within(std::uint64_t limit, const Layout& layout,
                                           const Symmetry& symmetry, bool permute, bool flip);

  [[nodiscard]] std::uint64_t size() const { return size_; }

  /// Writes, `lanes` apart, each unit's source counted from 1, negative if it is flipped.
  /// Arrangement 0 changes nothing.
  void arrangement(std::uint64_t number, double* sources, std::vector<Index>& scratch) const;

 private:
  struct Stratum {
    std::vector<Index> units;  ///< Those alike are together, and form a *kind*.
    std::vector<Index> kind_sizes;
    std::uint64_t arrangements = 1;
  };

  void arrange(const Stratum& stratum, std::uint64_t number, double* sources,
               std::vector<Index>& taken) const;

  std::vector<Stratum> strata_;  ///< Those with more than one arrangement.
  Index units_ = 0;
  bool flip_ = false;
  bool of_sources_ = false;
  std::uint64_t size_ = 1;
};

}  // namespace permlm::detail
