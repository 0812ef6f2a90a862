#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "learner/ranking/features/columns.h"
#include "oteg/internal/codec.h"

namespace oteg {

// The most popularity that a ranker has been trained on, but for the odd event. A crowd can take an
// item far beyond that, where a network may say anything. So the ranker is asked about the edge,
// and the rest raises the score by rule.
class TrainedRange {
 public:
  // Rows have been transformed.
  void Learn(std::span<const FeatureRow> rows) {
    for (size_t at = 0; at < edges_.size(); ++at) {
      float most = 0;
      for (const FeatureRow& row : rows) most = std::max(most, row[kTrend + at]);
      const float rise = kLargestRise + 1 / (1 + examples_);
      edges_[at] += std::clamp(most - edges_[at], -kLargestFall, rise);
    }
    examples_ += 1;
  }
  // Brings the row within the range, and returns what to add to its score.
  float Clamp(FeatureRow& row) const {
    float excess = 0;
    for (size_t at = 0; at < edges_.size() && examples_ > 0; ++at) {
      float& feature = row[kTrend + at];
      excess += std::max(0.0F, feature - edges_[at]);
      feature = std::min(feature, edges_[at]);
    }
    return kExcessWorth * excess;
  }

  void Save(Encoder& out) const { out.Put(*this); }
  void Load(Decoder& in) { *this = in.GetFinite<TrainedRange, float>(); }

 private:
  // For each example. An edge settles where about one example in a hundred is beyond it.
  static constexpr float kLargestRise = 0.02;
  static constexpr float kLargestFall = 0.0002;
  static constexpr float kExcessWorth = 0.5;  // So a chance grows about as the counts do.

  std::array<float, kUsers + 1 - kTrend> edges_{};
  float examples_ = 0;
};

}  // namespace oteg
