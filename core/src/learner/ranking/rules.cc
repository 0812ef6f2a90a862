#include "learner/ranking/rules.h"

namespace oteg {
namespace {

// Each pass is half a click's worth of evidence against; a dislike outweighs any feature.
constexpr float kPassWeight = 0.5;
constexpr float kDislikePenalty = 30;

// In logits: the bonus for a new item with tags. It turns negative once new items are well over a
// usual share of all, so that an import of unsold stock does not fill the lists.
constexpr float kNewItemBonus = 0.75;
constexpr float kUsualNewShare = 0.02;
constexpr float kPriorItems = 250;

// For an item that only one user has taken. It is waived where that is news to few: if the item is
// in co-occurrence lists of the user's that come to a short one, or in a small segment of theirs.
constexpr float kOneUserPenalty = 10;
constexpr float kShortList = 128;
constexpr float kSmallSegment = 0.01;

float BonusOf(const FeatureStore& store, float newness) {
  const float usual = kUsualNewShare * (static_cast<float>(store.axes.items.size()) + kPriorItems);
  return newness * (kNewItemBonus - Log(1 + store.popularity.TotalNewness() / usual));
}

float PenaltyForFewUsers(const FeatureExtractor& extractor, Batch& batch, size_t row) {
  const FeatureStore& store = extractor.store();
  const uint32_t item = batch.items[row];
  if (store.as_format_2) return -BonusOf(store, store.popularity.NewnessOf(item));
  if (store.takers.AreSeveral(item) || batch.own[row] != nullptr ||
      batch.list_shares[row] * kShortList >= 1 || batch.segment_shares[row] < kSmallSegment) {
    return 0;
  }
  if (extractor.query().visits.empty() || store.axes.catalog.TermsOf(item).empty())
    return kOneUserPenalty;
  const uint64_t age = store.popularity.now() - store.popularity[item].first_tick;
  batch.rows[row] = extractor.ExtractAsNew(item, age);
  return -BonusOf(store, Popularity::NewnessAt(age));
}

}  // namespace

void ApplyRules(const FeatureExtractor& extractor, Batch& batch, std::span<float> penalties) {
  const FeatureStore& store = extractor.store();
  const Rejections* rejections = store.users[extractor.query().user].rejections();
  thread_local std::vector<const Visit*> passed;
  thread_local std::vector<const Visit*> disliked;
  batch.Find(rejections != nullptr ? rejections->passes.visits() : std::span<const Visit>(),
             passed);
  batch.Find(rejections != nullptr ? rejections->dislikes.visits() : std::span<const Visit>(),
             disliked);
  for (size_t at = 0; at < penalties.size(); ++at) {
    float& penalty = penalties[at] = 0;
    if (passed[at] != nullptr) penalty += Log(1 + kPassWeight * passed[at]->weight);
    if (disliked[at] != nullptr) penalty += kDislikePenalty;
    const ItemCounts& counts = store.popularity[batch.items[at]];
    if (counts.passes > 0) penalty += Log(1 + store.popularity.Neglect(counts));
    penalty += PenaltyForFewUsers(extractor, batch, at);
  }
}

}  // namespace oteg
