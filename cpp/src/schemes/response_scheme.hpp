// The schemes that shuffle one vector. Each is data: the vector, and the basis to project it on.
#pragma once

#include "schemes/methods.hpp"
#include "schemes/projector.hpp"
#include "schemes/scheme.hpp"

namespace permlm::detail {

class ResponseScheme : public Scheme {
 public:
  explicit ResponseScheme(const Problem& problem);

  [[nodiscard]] const Shuffler& shuffler() const override { return shuffler_; }
  [[nodiscard]] const Projection* linear() const override {
    const bool plain = projection_.robust_weights.size() == 0;
    return plain && rules_.shuffles == Shuffles::reduced_residuals ? &projection_ : nullptr;
  }

  [[nodiscard]] Trial trial(const Vector& response, std::uint64_t seed,
                            const Checkpoint& checkpoint) const override;
  [[nodiscard]] bool shuffles_plain_residuals() const override;

 private:
  ResponseScheme(const Problem& problem, const Indices& cells);

  /// Empty if it is the partition's.
  [[nodiscard]] Matrix own_basis(const Problem& problem) const;
  [[nodiscard]] const Matrix& basis() const {
    return basis_.size() > 0 ? basis_ : partition().basis();
  }
  [[nodiscard]] Vector vector_to_shuffle(const Vector& response, Shuffles what) const;

  const MethodRules& rules_;
  Matrix basis_;
  Shuffler shuffler_;
  Projection projection_;
};

}  // namespace permlm::detail
