#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "base/flat_hash.h"
#include "learner/ranking/features/feature_extractor.h"
#include "learner/search.h"

namespace oteg {

// The items that have been offered for one search, and that it allows.
class CandidateSet {
 public:
  // Both outlive it.
  CandidateSet(const ItemCatalog& catalog, const Search& search);

  const ItemFilter& filter() const { return search_.filter; }
  bool Allows(uint32_t item) const { return search_.Allows(catalog_, item); }
  // How many a source is to offer, that would offer `usual`. It is half beside a click model's
  // sources.
  int Quota(int usual) const { return is_shared_ ? usual / 2 : usual; }
  void MakeRoomForOthers() { is_shared_ = true; }
  // Returns whether the item is allowed, and had not been offered.
  bool Offer(uint32_t item);
  // Those that have been added since the last call.
  std::vector<uint32_t> Take() { return std::exchange(added_, {}); }

 private:
  const ItemCatalog& catalog_;
  const Search& search_;
  FlatSet<uint32_t> offered_;
  std::vector<uint32_t> added_;
  bool is_shared_ = false;
};

// One way to find items that are worth scoring. It offers a bounded number.
struct CandidateSource {
  std::string_view name;
  void (*offer)(const FeatureExtractor& extractor, CandidateSet& candidates);
};
std::span<const CandidateSource> CandidateSources();
// Offers those with the most votes from the query's recent items.
void OfferVoted(const FeatureExtractor& extractor, size_t count, CandidateSet& candidates);

// The most popular items of the long run, and those of the latest ticks. One may be there twice.
std::vector<uint32_t> TrendingItems(const Popularity& popularity);

}  // namespace oteg
