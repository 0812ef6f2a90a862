#include "learner/ranking/features/tag_features.h"

#include <cmath>

namespace oteg {
namespace {

constexpr float kPriorShare = 0.05;
constexpr float kTagScale = 0.5;
constexpr float kCosineGain = 10;

}  // namespace

TagView::TagView(const ItemCatalog& catalog, const Query& query)
    : catalog_(catalog), popularity_(query.popularity) {
  const std::span<const uint32_t> recent = query.recent;
  size_t most = 0;
  for (const uint32_t item : recent) most += catalog_.TermsOf(item).size();
  if (most == 0) return;
  tags_.Reset(most);
  likings_.resize(most);
  float parts = 0;
  for (size_t place = 0; place < recent.size(); ++place) parts = 1 + kAllDecay * parts;
  Liking part = {1, 1 - kFewDecay, 1 / std::max(1.0F, parts)};
  for (const uint32_t item : recent) {
    for (const uint32_t tag : catalog_.TermsOf(item)) {
      Liking& liking = likings_[tags_.FindOrAdd(tag)];
      liking = {liking.last + part.last, liking.few + part.few, liking.all + part.all};
    }
    part = {0, part.few * kFewDecay, part.all * kAllDecay};
  }
  // In loops of their own, the look-ups overlap and the logarithms are vectorised.
  thread_local std::vector<float> rarities;
  rarities.resize(tags_.slots().size());
  for (size_t at = 0; at < rarities.size(); ++at)
    rarities[at] = popularity_.ShareOf(tags_.slots()[at]);
  for (float& share : rarities) share = -Log(share);
  for (size_t at = 0; at < rarities.size(); ++at) {
    const Liking liking = likings_[at];
    const float rarity = rarities[at];
    last_square_ += liking.last * rarity * rarity;
    all_square_ += liking.all * liking.all * rarity * rarity;
  }
}

void TagView::Write(Batch& batch) const {
  for (size_t at = 0; at < batch.items.size(); ++at) Write(batch.items[at], batch.rows[at]);
}

void TagView::Write(uint32_t item, FeatureRow& row) const {
  const std::span<const uint32_t> tags = catalog_.TermsOf(item);
  if (tags.empty()) return;
  const auto count = static_cast<float>(tags.size());
  const float scale = kTagScale / std::sqrt(count);
  float square = 0;
  float with_last = 0;
  float with_all = 0;
  for (const uint32_t tag : tags) {
    const Liking liking = LikingFor(tag);
    const float usual = popularity_.ShareOf(tag);
    const float rarity = -Log(usual);
    row[kTagsOfLast] += scale * rarity * liking.last;
    row[kTagsOfFew] += scale * rarity * std::sqrt(liking.few);
    row[kTagsOfAll] += scale * rarity * std::sqrt(liking.all);
    row[kTagLift] += kTagScale * Log((liking.all + kPriorShare) / (usual + kPriorShare)) / count;
    row[kRarestSharedTag] = std::max(row[kRarestSharedTag], (liking.few + liking.all) / usual);
    square += rarity * rarity;
    with_last += liking.last * rarity * rarity;
    with_all += liking.all * rarity * rarity;
  }
  row[kTagCount] = 1 + count;
  row[kTagsLikeLast] = 1 + kCosineGain * with_last / std::sqrt(square * last_square_ + 1e-6F);
  row[kTagsLikeAll] = 1 + kCosineGain * with_all / std::sqrt(square * all_square_ + 1e-6F);
}

float TagView::LikenessOf(uint32_t item) const {
  FeatureRow row{};
  row[kTagsLikeLast] = 1;
  Write(item, row);
  return (row[kTagsLikeLast] - 1) / kCosineGain;
}

std::vector<uint32_t> TagView::Favourites(std::span<const uint32_t> among, size_t count) const {
  std::vector<std::pair<float, uint32_t>> ranked;
  for (const uint32_t tag : among) {
    const Liking liking = LikingFor(tag);
    if (liking.all > 0)
      ranked.emplace_back(-RarityOf(tag) * std::sqrt(liking.few + liking.all), tag);
  }
  std::ranges::sort(ranked);
  std::vector<uint32_t> tags(std::min(count, ranked.size()));
  for (size_t at = 0; at < tags.size(); ++at) tags[at] = ranked[at].second;
  return tags;
}

}  // namespace oteg
