#include "learner/ranking/candidates/candidate_generator.h"

#include <algorithm>

#include "learner/ranking/candidates/sources.h"
#include "learner/top_k.h"

namespace oteg {
namespace {

constexpr size_t kSecondTierItems = 512;  // Each later tier is twice the one before.

constexpr size_t kItemsBetweenPolls = 512;
constexpr int kFavouredItems = 64;
constexpr int kMostLooksForFavoured = 4096;

// The most popular of the items that a boost puts ahead: those that it raises, or does not lower.
void OfferFavoured(const FeatureExtractor& extractor, const Booster& booster,
                   CandidateSet& candidates) {
  if (booster.factor == 1) return;
  const bool raises = booster.factor > 1;
  ItemFilter filter = candidates.filter();
  if (raises) filter.Narrow(booster.filter);
  int wanted = kFavouredItems;
  int looks = kMostLooksForFavoured;
  extractor.query().popularity.order().Walk(filter, [&](uint32_t item, uint32_t /*rank*/) {
    const bool favoured = extractor.store().axes.catalog.Passes(item, booster.filter) == raises;
    if (favoured && (candidates.Offer(item) || candidates.Allows(item))) --wanted;
    return wanted > 0 && --looks > 0;
  });
}

std::vector<uint32_t> TierOf(const FeatureExtractor& extractor, CandidateSet& candidates,
                             int tier) {
  if (tier == 0) {
    for (const CandidateSource& source : CandidateSources()) source.offer(extractor, candidates);
    return candidates.Take();
  }
  size_t count = kSecondTierItems << (tier - 1);
  const auto offer = [&](uint32_t item, uint32_t /*rank*/) {
    return !candidates.Offer(item) || --count > 0;
  };
  extractor.query().popularity.order().Walk(candidates.filter(), offer);
  return candidates.Take();
}

}  // namespace

std::vector<ScoredCandidate> BestCandidates(const FeatureExtractor& extractor, const Search& search,
                                            Scale scale, Scorer score,
                                            absl::FunctionRef<void(CandidateSet&)> offer_more) {
  const Axes& axes = extractor.store().axes;
  std::vector<ScoredCandidate> winners;
  // Fills what places are left with the best of `slots`, whose ids `id_of` gives by position.
  const auto fill_from = [&](std::span<const uint32_t> slots, const auto& id_of) {
    TopK top(search.count - winners.size());
    for (size_t first = 0; first < slots.size() && Poll(search.cancellation).ok();
         first += kItemsBetweenPolls) {
      const std::vector<double> values =
          score(slots.subspan(first, std::min(kItemsBetweenPolls, slots.size() - first)));
      for (size_t at = first; const double value : values) {
        top.Offer({search.Boosted(axes.catalog, slots[at], value, scale), id_of(at), slots[at]});
        ++at;
      }
    }
    std::ranges::copy(top.Take(), std::back_inserter(winners));
  };
  CandidateSet candidates(axes.catalog, search);
  if (search.all_items) {
    offer_more(candidates);
    for (const Booster& booster : search.boosters) OfferFavoured(extractor, booster, candidates);
  }
  for (int tier = 0; search.all_items && winners.size() < search.count; ++tier) {
    const std::vector<uint32_t> slots = TierOf(extractor, candidates, tier);
    if (slots.empty() || !Poll(search.cancellation).ok()) break;
    fill_from(slots, [&](size_t at) { return &axes.items.At(slots[at]); });
  }
  if (winners.size() == search.count) return winners;

  std::vector<uint32_t> slots(search.named.size());
  std::ranges::transform(search.named, slots.begin(), &ScoredCandidate::slot);
  fill_from(slots, [&](size_t at) { return search.named[at].item; });
  return winners;
}

}  // namespace oteg
