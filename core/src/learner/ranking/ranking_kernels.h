// The ranking model's inner loops, in SIMD chosen for the CPU at run time. No sum's order depends
// on the width of a vector, so every CPU with fused multiply-add gives the same bits.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "learner/ranking/neighbours.h"
#include "learner/ranking/signals.h"

namespace oteg {

inline constexpr size_t kHiddenUnits = 64;
struct alignas(64) Hidden : std::array<float, kHiddenUnits> {};

// score = linear . x + output . max(0, bias + input^T x)
struct MixerWeights {
  Signals linear;
  std::array<Hidden, kSignals> input;
  Hidden bias;
  Hidden output;
};

// Replaces each of a row's first kLogSignals numbers x with scale * log(x), and scales the others.
void Transform(const Signals& scales, std::span<Signals> rows);

// Scores each row, and keeps its hidden units. A row's result does not depend on the others.
void MixForward(const MixerWeights& weights, std::span<const Signals> rows,
                std::span<Hidden> hidden, std::span<float> scores);

// Adds to `gradient` that of the sum of errors[r] * score[r]. Overwrites `hidden`.
void MixBackward(const MixerWeights& weights, std::span<const Signals> rows,
                 std::span<Hidden> hidden, std::span<const float> errors, MixerWeights& gradient);

struct AdamState {
  MixerWeights weights;
  MixerWeights gradient;  // Summed since the last step.
  MixerWeights mean;
  MixerWeights square;
  MixerWeights average;  // Of recent weights.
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

struct Match {
  const Affinity* affinity;
  uint32_t row;
  uint32_t list;
};
// Finds each item in each list, in order of list. `matches` has room for every pair. Returns how
// many there were.
size_t MatchNeighbours(std::span<const Neighbours* const> lists, std::span<const uint32_t> items,
                       Match* matches);

}  // namespace oteg
