#include "learner/ranking/candidates/sources.h"

#include <algorithm>

#include "learner/ranking/candidates/votes.h"

namespace oteg {
namespace {

// How many items each source gives.
constexpr int kVotedItems = 250;
constexpr int kPopularItems = 100;
constexpr int kLatestTicks = 150;
constexpr int kOwnItems = 100;
// On each side of the newest item: those that arrived with it, such as the rest of a series.
constexpr int kAdjacentSlots = 12;
// For each of the user's favourite tags, the most popular items, and the newest that nobody has
// taken.
constexpr int kFavouriteTags = 6;
constexpr int kPopularInTag = 30;
constexpr int kUntriedInTag = 10;
constexpr int kMostLooksInTag = 60;

void OfferCoOccurring(const FeatureExtractor& extractor, CandidateSet& candidates) {
  OfferVoted(extractor, candidates.Quota(kVotedItems), candidates);
}

void OfferPopular(const FeatureExtractor& extractor, CandidateSet& candidates) {
  int count = candidates.Quota(kPopularItems);
  const auto offer = [&](uint32_t item, uint32_t /*rank*/) {
    if (candidates.Offer(item) || candidates.Allows(item)) --count;
    return count > 0;
  };
  extractor.query().popularity.order().Walk(candidates.filter(), offer);
}

void OfferTagged(const FeatureExtractor& extractor, CandidateSet& candidates) {
  for (const uint32_t tag : extractor.tags().Favourites(kFavouriteTags)) {
    const auto offer_from = [&](uint32_t first_rank, int count) {
      int looks = kMostLooksInTag;
      const auto offer = [&](uint32_t item, uint32_t /*rank*/) {
        if (candidates.Offer(item) || candidates.Allows(item)) --count;
        return count > 0 && --looks > 0;
      };
      extractor.query().popularity.order().WalkTag(tag, first_rank, offer);
    };
    offer_from(0, kPopularInTag);
    offer_from(Popularity::kFirstUntriedRank, kUntriedInTag);
  }
}

void OfferLatest(const FeatureExtractor& extractor, CandidateSet& candidates) {
  const Popularity& popularity = extractor.query().popularity;
  for (size_t back = 0;
       back < std::min<size_t>(candidates.Quota(kLatestTicks), popularity.recent_size()); ++back) {
    if (popularity.Recent(back) != kNoSlot) candidates.Offer(popularity.Recent(back));
  }
}

void OfferOwn(const FeatureExtractor& extractor, CandidateSet& candidates) {
  const std::span<const Visit> visits = extractor.query().visits;
  for (const Visit& visit : visits.last(std::min<size_t>(kOwnItems, visits.size()))) {
    candidates.Offer(visit.item);
  }
}

void OfferAdjacent(const FeatureExtractor& extractor, CandidateSet& candidates) {
  if (extractor.query().recent.empty()) return;
  const uint32_t item = extractor.query().recent[0];
  const size_t end =
      std::min(extractor.store().axes.items.slots(), size_t{item} + kAdjacentSlots + 1);
  for (uint32_t slot = item - std::min<uint32_t>(item, kAdjacentSlots); slot < end; ++slot) {
    candidates.Offer(slot);
  }
}

void OfferSegments(const FeatureExtractor& extractor, CandidateSet& candidates) {
  std::vector<uint32_t> items;
  extractor.segments().AppendLatest(items);
  for (const uint32_t item : items) candidates.Offer(item);
}

constexpr auto kSources = std::to_array<CandidateSource>({
    {"co-occurrence", OfferCoOccurring},
    {"popular", OfferPopular},
    {"tags", OfferTagged},
    {"latest", OfferLatest},
    {"history", OfferOwn},
    {"adjacent", OfferAdjacent},
    {"segments", OfferSegments},
});

}  // namespace

CandidateSet::CandidateSet(const ItemCatalog& catalog, const Search& search)
    : catalog_(catalog), search_(search) {
  if (search.all_items) offered_.reserve(kVotedItems + kPopularItems + kLatestTicks + kOwnItems);
}

bool CandidateSet::Offer(uint32_t item) {
  if (!Allows(item) || !offered_.insert(item).second) return false;
  added_.push_back(item);
  return true;
}

void OfferVoted(const FeatureExtractor& extractor, size_t count, CandidateSet& candidates) {
  const CoOccurrence::View& view = extractor.co_occurrence();
  thread_local Votes votes;
  votes.Count(
      view.lists(),
      [&](size_t list, TopItems::Weights weights) { return view.VoteOf(list, weights); },
      [](uint32_t /*item*/) { return 1.0F; });
  votes.Offer(count, candidates);
}

std::span<const CandidateSource> CandidateSources() { return kSources; }

std::vector<uint32_t> TrendingItems(const Popularity& popularity) {
  std::vector<uint32_t> items;
  popularity.order().Walk({}, [&](uint32_t item, uint32_t /*rank*/) {
    if (popularity[item].users == 0) return false;
    items.push_back(item);
    return items.size() < kPopularItems;
  });
  for (size_t back = 0; back < std::min<size_t>(kLatestTicks, popularity.recent_size()); ++back) {
    if (popularity[popularity.Recent(back)].users > 0) items.push_back(popularity.Recent(back));
  }
  return items;
}

}  // namespace oteg
