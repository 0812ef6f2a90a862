// The factored engine's inner loops, in SIMD chosen for the CPU at run time.
//
// A row is d components of `width` floats each: face 0, then the real and imaginary parts of
// each complex face, then face d / 2 if d is even.
#pragma once

#include <cstddef>
#include <span>

#include "absl/functional/function_ref.h"

namespace oteg {

// The width is the rank rounded up to a multiple of this; the padding stays zero.
inline constexpr size_t kFactorAlignment = 8;

struct FactorShape {
  size_t depth;
  size_t width;
};

struct FactorRow {
  float* means;
  float* variances;
};

// out = row with each face multiplied by its phase. `phases` holds one number per component:
// w^(fk) as its real and imaginary parts, or just its sign on a real face.
void RotateRow(FactorShape shape, const float* phases, bool conjugate, const float* row,
               float* out);

// out[r] = the inner product of `query` with row r, for rows as long as the query, back to back.
void DotRows(std::span<const float> query, std::span<const float> rows, double* out);

// One step of an extended Kalman filter with diagonal covariance, on both rows.
struct FactorStep {
  float pull;    // Each mean moves by pull * variance * derivative.
  float shrink;  // Each variance loses shrink * (variance * derivative)^2.
};

// Passes the prediction and its variance to `plan`, then takes that step and adds `drift` (one
// number per coordinate) to the variances. The prediction has the bits that RotateRow on the
// user's means and DotRows on the item's give.
void StepRows(FactorShape shape, const float* phases, const float* drift, FactorRow user,
              FactorRow item, absl::FunctionRef<FactorStep(float, float)> plan);

}  // namespace oteg
