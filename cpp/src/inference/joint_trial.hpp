// Several tests of one response, counted draw by draw together.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "inference/plan.hpp"
#include "inference/shared_shuffle.hpp"

namespace permlm::detail {

class JointTrial {
 public:
  /// Of the tests' vectors, bases and tiles. Each is held a few times over.
  static constexpr double most_entries = 1e8;

  /// Each returns false if the draws do not correspond to those of the others, or if the plans
  /// would not fit in memory together. A test is known by its place in the order of adding.
  [[nodiscard]] bool add(const std::shared_ptr<const Plan>& plan, std::span<const double> response,
                         Runner& runner);

  /// Tests that share the plan's shuffle, with an outline for each.
  [[nodiscard]] bool add(const std::shared_ptr<const Plan>& plan, SharedShuffle shared,
                         const std::vector<TestResult>& outlines);

  /// Puts the test that was added k-th in `places[k]`.
  void arrange(const Indices& places);

  [[nodiscard]] const Shuffler& shuffler() const { return plans_.front()->shuffler(); }
  [[nodiscard]] const TestResult& outline(Index test) const { return tests_[test].outline; }

  /// A family's members, from the least extreme to the most.
  [[nodiscard]] Indices weakest_first(Indices members) const;

  /// The counts are first each test's draws that are as extreme as observed, and then those in
  /// which it or a weaker member of its family is. Every test is in one of the `families`, if any.
  [[nodiscard]] Tally tally(const std::vector<Indices>& families, const Shard& shard,
                            Runner& runner) const;

 private:
  class Scores;

  struct Test {
    TestResult outline;
    Trial trial;
    Index shuffle = -1;  ///< Which of the `shared_` it is in, if any,
    Index place = 0;     ///< and where.
  };

  [[nodiscard]] bool corresponds(const TestResult& own) const;

  std::vector<std::shared_ptr<const Plan>> plans_;
  std::vector<SharedShuffle> shared_;
  std::vector<Test> tests_;
  double entries_ = 0;
};

}  // namespace permlm::detail
