// The ranker's inner loops, in SIMD chosen for the CPU at run time. No sum's order depends
// on the width of a vector, so every CPU with fused multiply-add gives the same bits.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "learner/ranking/features/columns.h"

namespace oteg {

inline constexpr size_t kHiddenUnits = 64;
struct alignas(64) Hidden : std::array<float, kHiddenUnits> {};

// score = linear . x + output . max(0, bias + input^T x)
struct RankerWeights {
  FeatureRow linear;
  std::array<Hidden, kColumns> input;
  Hidden bias;
  Hidden output;
};

// Replaces each of a row's first kLogColumns numbers x with scale * log(x), and scales the others.
void Transform(const FeatureRow& scales, std::span<FeatureRow> rows);

// Scores each row, and keeps its hidden units. A row's result does not depend on the others. The
// hidden layer reads only `columns`.
void Forward(const RankerWeights& weights, std::span<const uint8_t> columns,
             std::span<const FeatureRow> rows, std::span<Hidden> hidden, std::span<float> scores);

// Adds to `gradient` that of the sum of errors[r] * score[r]. Overwrites `hidden`.
void Backward(const RankerWeights& weights, std::span<const uint8_t> columns,
              std::span<const FeatureRow> rows, std::span<Hidden> hidden,
              std::span<const float> errors, RankerWeights& gradient);

struct AdamState {
  RankerWeights weights;
  RankerWeights gradient;  // Summed since the last step.
  RankerWeights mean;
  RankerWeights square;
  RankerWeights average;  // Of recent weights.
};
struct AdamStep {
  float rate;
  float mean_share;  // Each moving average gives this share to its newest value.
  float square_share;
  float average_share;
  float floor;  // Added to the root mean square.
};
// Also zeroes the gradient.
void TakeAdamStep(AdamStep step, AdamState& state);

}  // namespace oteg
