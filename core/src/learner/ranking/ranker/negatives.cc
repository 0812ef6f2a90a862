#include "learner/ranking/ranker/negatives.h"

namespace oteg {
namespace {

constexpr int kDraws = 31;
constexpr int kDrawsFromLists = 14;
constexpr int kDrawsFromOwn = 3;
constexpr int kOwnItemsDrawn = 50;
constexpr int kLatestPercent = 55;

}  // namespace

NegativeSampler::NegativeSampler(const FeatureExtractor& extractor)
    : extractor_(extractor),
      own_items_(std::min<size_t>(kOwnItemsDrawn, extractor.query().visits.size())) {
  for (const TopItems* list : extractor.co_occurrence().lists()) {
    if (list->size() > 0) lists_[list_count_++] = list;
  }
  from_lists_ = list_count_ > 0 ? kDrawsFromLists : 0;
  from_own_ = std::min<int>(kDrawsFromOwn, static_cast<int>(own_items_));
  const int left = kDraws - from_lists_ - from_own_;
  from_latest_ = extractor.query().popularity.recent_size() > 0 ? left * kLatestPercent / 100 : 0;
  from_all_ = left - from_latest_;
}

void NegativeSampler::Draw(uint32_t chosen, SplitMix& random, std::vector<uint32_t>& items) const {
  const Popularity& popularity = extractor_.query().popularity;
  const std::span<const Visit> own = extractor_.query().visits.last(own_items_);
  const size_t slots = extractor_.store().axes.items.slots();
  const ItemCatalog& catalog = extractor_.store().axes.catalog;
  const auto draw = [&](int count, const auto& source) {
    for (; count > 0; --count) {
      const uint32_t item = source();
      if (item != chosen && catalog.Lists(item)) items.push_back(item);
    }
  };
  draw(from_all_, [&] { return random.Below(slots); });
  draw(from_latest_, [&] { return popularity.Recent(random.Below(popularity.recent_size())); });
  draw(from_own_, [&] { return own[random.Below(own.size())].item; });
  draw(from_lists_, [&] { return lists_[random.Below(list_count_)]->Sample(random); });
}

float NegativeSampler::ChanceOf(const Batch& batch, size_t row) const {
  const uint32_t item = batch.items[row];
  const Popularity& popularity = extractor_.query().popularity;
  const auto each = [](int draws, size_t among) {
    return static_cast<float>(draws) / static_cast<float>(std::max<size_t>(1, among));
  };
  const bool own = batch.own[row] != nullptr &&
                   batch.own[row] >= extractor_.query().visits.last(own_items_).data();
  return (each(from_all_, extractor_.store().axes.items.slots()) +
          each(from_latest_, popularity.recent_size()) *
              static_cast<float>(popularity[item].recent_ticks) +
          each(from_own_, own_items_) * (own ? 1.0F : 0.0F) +
          each(from_lists_, list_count_) * batch.list_shares[row]) /
         kDraws;
}

}  // namespace oteg
