#pragma once

#include <cstdint>
#include <vector>

#include "base/flat_hash.h"
#include "learner/ranking/viewpoint.h"
#include "learner/search.h"

namespace oteg {

// The items that are worth scoring for one search, in tiers. The first tier has a bounded size, and
// nearly always holds the best: the recent items' neighbours, and their tags' items, what is
// trending, and the user's own history. Later tiers go on down the order of popularity, until no
// eligible item is left.
class Shortlist {
 public:
  // Both outlive it.
  Shortlist(const Viewpoint& view, const Search& search) : view_(view), search_(search) {}

  // Answers the search, once: the best of each tier in turn, and then of the items that it names.
  using Scorer = absl::FunctionRef<std::vector<double>(std::span<const uint32_t>)>;
  std::vector<ScoredCandidate> Choose(Scorer score);

 private:
  // Empty once there are no more.
  std::vector<uint32_t> NextTier();
  bool Allows(uint32_t item) const { return search_.Allows(view_.evidence().axes().catalog, item); }
  // Adds the item to the tier, if it is allowed and has been in none.
  bool Offer(uint32_t item);
  void OfferVoted();
  void OfferAdjacent(uint32_t item);
  void OfferTagged();
  void OfferPopular(size_t count);

  const Viewpoint& view_;
  const Search& search_;
  FlatSet<uint32_t> taken_;
  std::vector<uint32_t> tier_;
  size_t tiers_ = 0;
};

// The most popular items of the long run, and those of the latest ticks. One may be there twice.
std::vector<uint32_t> TrendingItems(const Trends& trends);

}  // namespace oteg
