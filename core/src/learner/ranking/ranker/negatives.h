// The items that an engagement's item is compared with, in a step of sampled softmax.
#pragma once

#include <span>
#include <vector>

#include "base/split_mix.h"
#include "learner/ranking/features/feature_extractor.h"

namespace oteg {

// Draws from a mixture of the recent items' neighbours, the user's history, the latest ticks and
// all items: those are the rivals that the candidates will be.
class NegativeSampler {
 public:
  // There is at least one item. `extractor` outlives this.
  explicit NegativeSampler(const FeatureExtractor& extractor);

  // Appends a few dozen items other than `chosen`.
  void Draw(uint32_t chosen, SplitMix& random, std::vector<uint32_t>& items) const;
  // The chance that one draw gives the item in this row, which has been extracted.
  float ChanceOf(const Batch& batch, size_t row) const;

 private:
  const FeatureExtractor& extractor_;
  std::array<const TopItems*, Query::kMostRecent> lists_{};  // Those that are not empty.
  size_t list_count_ = 0;
  size_t own_items_;
  // How many draws each source gives.
  int from_lists_;
  int from_own_;
  int from_latest_;
  int from_all_;
};

}  // namespace oteg
