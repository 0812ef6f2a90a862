#include "learner/ranking/negatives.h"

namespace oteg {
namespace {

constexpr int kDraws = 31;
constexpr int kDrawsFromLists = 14;
constexpr int kDrawsFromOwn = 3;
constexpr int kOwnItemsDrawn = 50;
constexpr int kLatestPercent = 55;

}  // namespace

NegativeSampler::NegativeSampler(const Viewpoint& view)
    : view_(view), own_items_(std::min<size_t>(kOwnItemsDrawn, view.history().size())) {
  for (const Neighbours* list : view.lists()) {
    if (list->size() > 0) lists_[list_count_++] = list;
  }
  from_lists_ = list_count_ > 0 ? kDrawsFromLists : 0;
  from_own_ = std::min<int>(kDrawsFromOwn, static_cast<int>(own_items_));
  const int left = kDraws - from_lists_ - from_own_;
  from_latest_ = view.evidence().trends().recent_size() > 0 ? left * kLatestPercent / 100 : 0;
  from_all_ = left - from_latest_;
}

void NegativeSampler::Draw(uint32_t chosen, SplitMix& random, std::vector<uint32_t>& items) const {
  const Trends& trends = view_.evidence().trends();
  const std::span<const Visit> own = view_.history().visits().last(own_items_);
  const size_t slots = view_.evidence().axes().items.slots();
  const ItemCatalog& catalog = view_.evidence().axes().catalog;
  const auto draw = [&](int count, const auto& source) {
    for (; count > 0; --count) {
      const uint32_t item = source();
      if (item != chosen && catalog.Lists(item)) items.push_back(item);
    }
  };
  draw(from_all_, [&] { return random.Below(slots); });
  draw(from_latest_, [&] { return trends.Recent(random.Below(trends.recent_size())); });
  draw(from_own_, [&] { return own[random.Below(own.size())].item; });
  draw(from_lists_, [&] { return lists_[random.Below(list_count_)]->Sample(random); });
}

float NegativeSampler::ChanceOf(uint32_t item, const Viewpoint::Notes& notes) const {
  const Trends& trends = view_.evidence().trends();
  const auto each = [](int draws, size_t among) {
    return static_cast<float>(draws) / static_cast<float>(std::max<size_t>(1, among));
  };
  const bool own = notes.own_place > 0 && notes.own_place <= own_items_;
  return (each(from_all_, view_.evidence().axes().items.slots()) +
          each(from_latest_, trends.recent_size()) * static_cast<float>(trends[item].recent_ticks) +
          each(from_own_, own_items_) * (own ? 1.0F : 0.0F) +
          each(from_lists_, list_count_) * notes.list_share) /
         kDraws;
}

}  // namespace oteg
