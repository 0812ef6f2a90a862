#pragma once

#include <algorithm>
#include <bit>

#include "learner/ranking/candidates/sources.h"
#include "learner/slot_index.h"

namespace oteg {

// Offers up to `wanted` items of these lists: those for which the sum of vote_of(list, weights),
// over norm_of(item), is the largest.
void OfferVoted(std::span<const TopItems* const> lists, size_t wanted, CandidateSet& candidates,
                const auto& vote_of, const auto& norm_of) {
  thread_local SlotIndex index;
  thread_local std::vector<float> votes;
  thread_local std::vector<uint64_t> ranked;
  size_t entries = 0;
  for (const TopItems* list : lists) entries += list->size();
  index.Reset(entries);
  votes.assign(entries, 0);
  for (size_t place = 0; place < lists.size(); ++place) {
    if (place + 1 < lists.size() && lists[place + 1]->size() > 0) {
      Prefetch(lists[place + 1]->buckets());
    }
    lists[place]->ForEach([&](uint32_t item, TopItems::Weights weights) {
      votes[index.FindOrAdd(item)] += vote_of(place, weights);
    });
  }
  // No vote is negative, so their bits are in the same order.
  ranked.resize(index.slots().size());
  for (size_t at = 0; at < ranked.size(); ++at) {
    const uint32_t item = index.slots()[at];
    ranked[at] = uint64_t{std::bit_cast<uint32_t>(votes[at] / norm_of(item))} << 32 | item;
  }
  const auto take_best = [&](std::span<uint64_t> all) {
    const size_t count = std::min(wanted, all.size());
    std::ranges::nth_element(all, all.begin() + count, std::greater());
    for (const uint64_t entry : all.first(count)) {
      wanted -= candidates.Offer(static_cast<uint32_t>(entry)) ? 1 : 0;
    }
    return all.subspan(count);
  };
  const std::span<uint64_t> rest = take_best(ranked);
  if (wanted == 0) return;
  const auto barred = std::remove_if(rest.begin(), rest.end(), [&](uint64_t entry) {
    return !candidates.Allows(static_cast<uint32_t>(entry));
  });
  take_best(std::span(rest.begin(), barred));
}

}  // namespace oteg
