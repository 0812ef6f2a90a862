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

float BonusOf(const FeatureStore& store, uint32_t item) {
  const Popularity& popularity = store.popularity;
  const float usual = kUsualNewShare * (static_cast<float>(store.axes.items.size()) + kPriorItems);
  return popularity.NewnessOf(item) * (kNewItemBonus - Log(1 + popularity.TotalNewness() / usual));
}

}  // namespace

void FindPenalties(const FeatureExtractor& extractor, const Batch& batch,
                   std::span<float> penalties) {
  const FeatureStore& store = extractor.store();
  const Rejections* rejections = store.users[extractor.query().user].rejections.get();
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
    if (counts.users == 0) penalty -= BonusOf(store, batch.items[at]);
  }
}

}  // namespace oteg
