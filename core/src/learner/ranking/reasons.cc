#include "learner/ranking/reasons.h"

#include "learner/ranking/candidates/sources.h"

namespace oteg {
namespace {

constexpr size_t kMostLeads = 3;
constexpr float kCommonShare = 0.6;  // A word that most titles have is no reason.

}  // namespace

std::vector<Reasons> ReasonsFor(const FeatureExtractor& extractor,
                                std::span<const ScoredCandidate> winners) {
  const Axes& axes = extractor.store().axes;
  const Query& query = extractor.query();
  const CoOccurrence::View& votes = extractor.co_occurrence();
  const std::vector<uint32_t> popular = TrendingItems(query.popularity);
  FlatSet<uint32_t> trending;
  trending.insert(popular.begin(), popular.end());
  FlatSet<uint32_t> seen;
  for (const Visit& visit : query.visits) seen.insert(visit.item);

  std::vector<Reasons> all;
  for (const ScoredCandidate& winner : winners) {
    const std::span<Match> matches = MatchItems(votes.lists(), {&winner.slot, 1});
    std::ranges::stable_sort(matches, std::greater(), [&](const Match& match) {
      return votes.VoteOf(match.list, *match.weights);
    });
    Reasons& reasons = all.emplace_back();
    for (const Match& match : matches.first(std::min(kMostLeads, matches.size()))) {
      reasons.led_by.push_back(axes.items.At(query.recent[match.list]));
    }
    for (const uint32_t tag :
         extractor.tags().Favourites(axes.catalog.TagsOf(winner.slot), kMostLeads)) {
      reasons.tags.push_back(axes.catalog.NameOf(tag));
    }
    const size_t tags = axes.catalog.TagsOf(winner.slot).size();
    for (const uint32_t word :
         extractor.tags().Favourites(axes.catalog.TermsOf(winner.slot).subspan(tags), kMostLeads)) {
      if (query.popularity.ShareOf(word) < kCommonShare)
        reasons.words.push_back(axes.catalog.NameOf(word));
    }
    reasons.in_history = seen.contains(winner.slot);
    reasons.trending = trending.contains(winner.slot);
    reasons.filler = matches.empty() && reasons.tags.empty() && reasons.words.empty() &&
                     !reasons.in_history && !reasons.trending;
  }
  return all;
}

}  // namespace oteg
