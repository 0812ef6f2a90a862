#pragma once

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "oteg/tensor.h"

namespace oteg {

// InnerProduct(normal, W) <= bound, for a symmetric `normal`.
struct Constraint {
  RealTensor normal;
  double bound = 0;
};

// Tensor Exponentiated Gradient: online learning of a positive definite tensor W under any convex
// loss. A round is a Step, then a Project or a NormaliseTrace. It works on dense faces, so it is
// for small sizes. A call that fails leaves W as it was.
class Teg {
 public:
  // `start` is positive definite.
  static absl::StatusOr<Teg> Create(RealTensor start);

  const RealTensor& iterate() const { return iterate_; }

  // W <- exp(log W - rate * gradient). The gradient is under InnerProduct, and only its symmetric
  // part counts.
  absl::Status Step(const RealTensor& gradient, double rate);

  // Scales W to a positive `trace`.
  absl::Status NormaliseTrace(double trace);

  // Moves W to the nearest tensor, in von Neumann divergence, that meets every constraint. That is
  // exp(log W - sum of multiplier * normal); the multipliers are returned. FAILED_PRECONDITION if
  // the search does not converge, as when no positive definite tensor meets them all.
  absl::StatusOr<std::vector<double>> Project(std::span<const Constraint> constraints);

 private:
  explicit Teg(RealTensor start) : iterate_(std::move(start)) {}

  RealTensor iterate_;
};

}  // namespace oteg
