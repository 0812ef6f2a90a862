#include "learner/ranking/shortlist.h"

#include <algorithm>
#include <bit>

#include "learner/slot_index.h"
#include "learner/top_k.h"

namespace oteg {
namespace {

// How many items each source gives to the first tier.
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
constexpr size_t kSecondTierItems = 512;  // Each later tier is twice the one before.

}  // namespace

bool Shortlist::Offer(uint32_t item) {
  if (!Allows(item) || !taken_.insert(item).second) return false;
  tier_.push_back(item);
  return true;
}

void Shortlist::OfferVoted() {
  thread_local SlotIndex index;
  thread_local std::vector<float> votes;
  thread_local std::vector<uint64_t> ranked;
  const std::span<const Neighbours* const> lists = view_.lists();
  size_t entries = 0;
  for (const Neighbours* list : lists) entries += list->size();
  index.Reset(entries);
  votes.assign(entries, 0);
  for (size_t place = 0; place < lists.size(); ++place) {
    if (place + 1 < lists.size() && lists[place + 1]->size() > 0) {
      Prefetch(lists[place + 1]->buckets());
    }
    lists[place]->ForEach([&](uint32_t item, Affinity affinity) {
      votes[index.FindOrAdd(item)] += view_.VoteOf(place, affinity);
    });
  }
  // No vote is negative, so their bits are in the same order.
  ranked.resize(index.slots().size());
  for (size_t at = 0; at < ranked.size(); ++at) {
    ranked[at] = uint64_t{std::bit_cast<uint32_t>(votes[at])} << 32 | index.slots()[at];
  }
  const auto take_best = [&](std::span<uint64_t> all, size_t count) {
    count = std::min(count, all.size());
    std::ranges::nth_element(all, all.begin() + count, std::greater());
    for (const uint64_t entry : all.first(count)) Offer(static_cast<uint32_t>(entry));
    return all.subspan(count);
  };
  const std::span<uint64_t> rest = take_best(ranked, kVotedItems);
  if (tier_.size() == kVotedItems) return;
  const auto barred = std::remove_if(rest.begin(), rest.end(), [&](uint64_t entry) {
    return !Allows(static_cast<uint32_t>(entry));
  });
  take_best(std::span(rest.begin(), barred), kVotedItems - tier_.size());
}

void Shortlist::OfferAdjacent(uint32_t item) {
  const IdTable& items = view_.evidence().axes().items;
  const size_t end = std::min<size_t>(items.slots(), size_t{item} + kAdjacentSlots + 1);
  for (uint32_t slot = item - std::min<uint32_t>(item, kAdjacentSlots); slot < end; ++slot) {
    Offer(slot);
  }
}

void Shortlist::OfferTagged() {
  for (const uint32_t tag : view_.taste().Favourites(kFavouriteTags)) {
    const auto offer_from = [&](uint32_t first_rank, int count) {
      int looks = kMostLooksInTag;
      view_.evidence().trends().order().WalkTag(tag, first_rank,
                                                [&](uint32_t item, uint32_t /*rank*/) {
                                                  if (Offer(item) || Allows(item)) --count;
                                                  return count > 0 && --looks > 0;
                                                });
    };
    offer_from(0, kPopularInTag);
    offer_from(Trends::kFirstUntriedRank, kUntriedInTag);
  }
}

void Shortlist::OfferPopular(size_t count) {
  view_.evidence().trends().order().Walk(search_.filter, [&](uint32_t item, uint32_t /*rank*/) {
    if (tiers_ == 1 ? Offer(item) || Allows(item) : Offer(item)) --count;
    return count > 0;
  });
}

std::vector<uint32_t> Shortlist::NextTier() {
  if (++tiers_ > 1) {
    OfferPopular(kSecondTierItems << (tiers_ - 2));
    return std::exchange(tier_, {});
  }
  taken_.reserve(kVotedItems + kPopularItems + kLatestTicks + kOwnItems);
  OfferVoted();
  OfferPopular(kPopularItems);
  OfferTagged();
  const Trends& trends = view_.evidence().trends();
  for (size_t back = 0; back < std::min<size_t>(kLatestTicks, trends.recent_size()); ++back) {
    if (trends.Recent(back) != kNoSlot) Offer(trends.Recent(back));
  }
  const std::span<const Visit> visits = view_.history().visits();
  for (const Visit& visit : visits.last(std::min<size_t>(kOwnItems, visits.size()))) {
    Offer(visit.item);
  }
  if (!visits.empty()) OfferAdjacent(visits.back().item);
  return std::exchange(tier_, {});
}

std::vector<ScoredCandidate> Shortlist::Choose(Scorer score) {
  std::vector<ScoredCandidate> winners;
  // Fills what places are left with the best of `slots`, whose ids `id_of` gives by position.
  const auto fill_from = [&](std::span<const uint32_t> slots, const auto& id_of) {
    const std::vector<double> values = score(slots);
    TopK top(search_.count - winners.size());
    for (size_t at = 0; at < slots.size(); ++at) top.Offer({values[at], id_of(at), slots[at]});
    std::ranges::copy(top.Take(), std::back_inserter(winners));
  };
  while (search_.all_items && winners.size() < search_.count) {
    const std::vector<uint32_t> tier = NextTier();
    if (tier.empty()) break;
    fill_from(tier, [&](size_t at) { return &view_.evidence().axes().items.At(tier[at]); });
  }
  if (winners.size() == search_.count) return winners;

  std::vector<uint32_t> slots(search_.named.size());
  std::ranges::transform(search_.named, slots.begin(), &ScoredCandidate::slot);
  fill_from(slots, [&](size_t at) { return search_.named[at].item; });
  return winners;
}

std::vector<uint32_t> TrendingItems(const Trends& trends) {
  std::vector<uint32_t> items;
  trends.order().Walk({}, [&](uint32_t item, uint32_t /*rank*/) {
    if (trends[item].users == 0) return false;
    items.push_back(item);
    return items.size() < kPopularItems;
  });
  for (size_t back = 0; back < std::min<size_t>(kLatestTicks, trends.recent_size()); ++back) {
    if (trends[trends.Recent(back)].users > 0) items.push_back(trends.Recent(back));
  }
  return items;
}

}  // namespace oteg
