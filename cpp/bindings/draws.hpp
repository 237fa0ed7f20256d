// What the bindings of the resampling tests share.
#pragma once

#include "bindings.hpp"
#include "resampling/driver.hpp"
#include "resampling/shuffler.hpp"

namespace permlm::bindings {

/// Runs `work(workers)` without the GIL, answering Ctrl-C and passing progress to `report`.
template <class Work>
auto with_workers(unsigned count, py::handle report, const Work& work) {
  return without_gil([&] {
    const Progress progress = interruptible(report);
    detail::Watch watch(progress);
    return work(
        detail::Workers{.count = count, .report = [&](std::uint64_t done) { watch.report(done); }});
  });
}

inline std::span<double> writable(py::array_t<double>& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

/// A row for each draw: every place's source, counted from 1, negative if it is flipped.
inline py::array_t<std::int64_t> sources(const detail::Shuffler& shuffler, std::uint64_t seed,
                                         std::uint64_t begin, std::uint64_t end) {
  using detail::Index;
  const auto draws = static_cast<Index>(end - begin);
  py::array_t<std::int64_t> result({draws, shuffler.rows()});
  auto entries = result.mutable_unchecked<2>();
  auto shuffled = detail::Shuffled::sources(shuffler, seed);
  for (Index first = 0; first < draws; first += detail::lanes) {
    const detail::Tile& tile = shuffled(begin + first);
    for (Index draw = first; draw < std::min(first + detail::lanes, draws); ++draw) {
      for (Index row = 0; row < tile.cols(); ++row)
        entries(draw, row) = static_cast<std::int64_t>(tile(draw - first, row));
    }
  }
  return result;
}

}  // namespace permlm::bindings
