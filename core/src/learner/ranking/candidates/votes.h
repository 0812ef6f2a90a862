#pragma once

#include <span>
#include <vector>

#include "learner/ranking/candidates/sources.h"
#include "learner/slot_index.h"

namespace oteg {

// The sum of what some lists of links say of each item. No vote is negative.
class Votes {
 public:
  // Starts afresh. vote_of(list, weights) is one link's vote, and each sum is over norm_of(item).
  void Count(std::span<const TopItems* const> lists, const auto& vote_of, const auto& norm_of) {
    size_t entries = 0;
    for (const TopItems* list : lists) entries += list->size();
    index_.Reset(entries);
    sums_.assign(entries, 0);
    for (size_t place = 0; place < lists.size(); ++place) {
      if (place + 1 < lists.size() && lists[place + 1]->size() > 0)
        Prefetch(lists[place + 1]->buckets());
      lists[place]->ForEach([&](uint32_t item, TopItems::Weights weights) {
        sums_[index_.FindOrAdd(item)] += vote_of(place, weights);
      });
    }
    sums_.resize(index_.slots().size());
    for (size_t at = 0; at < sums_.size(); ++at) sums_[at] /= norm_of(index_.slots()[at]);
  }

  float For(uint32_t item) const {
    const uint32_t at = index_.Find(item);
    return at != SlotIndex::kAbsent ? sums_[at] : 0;
  }
  // Offers up to `wanted` items: those with the largest sums.
  void Offer(size_t wanted, CandidateSet& candidates) const;

 private:
  SlotIndex index_;
  std::vector<float> sums_;
};

}  // namespace oteg
