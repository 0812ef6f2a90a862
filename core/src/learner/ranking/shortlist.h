#pragma once

#include <cstdint>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "learner/ranking/viewpoint.h"
#include "learner/search.h"

namespace oteg {

// The items that are worth scoring for one search, in tiers. The first tier has a bounded size, and
// nearly always holds the best: the recent items' neighbours, what is trending, and the user's own
// history. Later tiers go on down the order of popularity, until no eligible item is left.
class Shortlist {
 public:
  // Both outlive it.
  Shortlist(const Viewpoint& view, const Search& search);

  // Whether the search allows an item.
  bool Allows(uint32_t item) const;
  // Empty once there are no more.
  std::vector<uint32_t> NextTier();

 private:
  // Adds the item to the tier, if it is allowed and has been in none.
  bool Offer(uint32_t item);
  void OfferVoted();
  void OfferAdjacent(uint32_t item);
  void OfferPopular(size_t count);

  const Viewpoint& view_;
  const Search& search_;
  absl::flat_hash_set<uint32_t> barred_;  // Disliked, or seen.
  absl::flat_hash_set<uint32_t> taken_;
  std::vector<uint32_t> tier_;
  size_t tiers_ = 0;
};

// The most popular items of the long run, and those of the latest ticks. One may be there twice.
std::vector<uint32_t> TrendingItems(const Trends& trends);

}  // namespace oteg
