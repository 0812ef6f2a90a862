#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "learner/ranking/ranker/ranker_kernels.h"

namespace oteg {

// Turns an item's features into its score: a linear term and one hidden layer, learnt by Adam. It
// finds which features matter on this data, which is why a ranking model needs no tuning. Scores
// come from a moving average of the weights, which is steadier than the weights themselves.
class Ranker {
 public:
  // With no `hidden_layer` it stays linear.
  Ranker(uint64_t seed, bool hidden_layer);

  void Score(std::span<const FeatureRow> rows, std::span<float> scores) const;
  // A step of softmax loss in which row 0 was the one chosen. `offsets` are added to the scores.
  void Learn(std::span<const FeatureRow> rows, std::span<const float> offsets, float weight);

  size_t MemoryBytes() const { return sizeof(AdamState); }
  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  std::unique_ptr<AdamState> state_;
  uint64_t lessons_ = 0;
};

// Replaces scores with the derivatives of weight * -log(softmax(scores)[0]).
void ToSoftmaxErrors(std::span<float> scores, float weight);

}  // namespace oteg
