// The items that an engagement's item is compared with, in a step of sampled softmax.
#pragma once

#include <span>
#include <vector>

#include "base/split_mix.h"
#include "learner/ranking/features/feature_extractor.h"

namespace oteg {

// Draws from a mixture of the rivals that a list's candidates will be: the recent items'
// neighbours, the user's history and segments, the latest ticks, and all listed items.
class NegativeSampler {
 public:
  // `extractor` outlives it. It draws 31 items in each of its `rounds`. With none it is impersonal:
  // it draws fewer, and from the last two sources alone.
  NegativeSampler(const FeatureExtractor& extractor, int rounds);

  // Appends a few dozen items other than `chosen`.
  void Draw(uint32_t chosen, SplitMix& random, std::vector<uint32_t>& items) const;
  // What to add to each item's score, to correct for its chance of being drawn. Unless the sampler
  // is impersonal, the batch has been extracted.
  void FindOffsets(const Batch& batch, std::vector<float>& offsets) const;

 private:
  const FeatureStore& store_;
  absl::InlinedVector<const TopItems*, Query::kMostRecent> lists_;  // Those that are not empty.
  std::vector<uint32_t> own_;
  size_t all_;  // Format 2 drew among all slots, and dropped those that were hidden.
  // How many draws there are, and each source gives.
  int draws_;
  int from_lists_ = 0;
  int from_own_ = 0;
  int from_latest_;
  int from_all_;
};

}  // namespace oteg
