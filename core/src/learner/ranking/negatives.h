// The items that an engagement's item is compared with, in a step of sampled softmax.
#pragma once

#include <span>
#include <vector>

#include "base/split_mix.h"
#include "learner/ranking/viewpoint.h"

namespace oteg {

// Draws from a mixture of the recent items' neighbours, the user's history, the latest ticks and
// all items: those are the rivals that a shortlist will hold.
class NegativeSampler {
 public:
  // There is at least one item. `view` outlives this.
  explicit NegativeSampler(const Viewpoint& view);

  // Appends a few dozen items other than `chosen`.
  void Draw(uint32_t chosen, SplitMix& random, std::vector<uint32_t>& items) const;
  // The chance that one draw gives this item.
  float ChanceOf(uint32_t item, const Viewpoint::Notes& notes) const;

 private:
  const Viewpoint& view_;
  std::array<const Neighbours*, Viewpoint::kMostVoters> lists_{};  // Those that are not empty.
  size_t list_count_ = 0;
  size_t own_items_;
  // How many draws each source gives.
  int from_lists_;
  int from_own_;
  int from_latest_;
  int from_all_;
};

}  // namespace oteg
