#include "learner/ranking/ranker/negatives.h"

namespace oteg {
namespace {

// In a round.
constexpr int kDraws = 31;
constexpr int kDrawsFromLists = 14;
constexpr int kDrawsFromOwn = 3;  // And as many from the segments.
constexpr int kImpersonalDraws = 16;
constexpr int kOwnItemsDrawn = 50;
constexpr int kLatestPercent = 55;

}  // namespace

NegativeSampler::NegativeSampler(const FeatureExtractor& extractor, int rounds)
    : store_(extractor.store()),
      all_(store_.as_format_2 ? store_.axes.items.slots() : store_.listed.items().size()),
      draws_(kImpersonalDraws) {
  if (rounds > 0) {
    draws_ = rounds * kDraws;
    for (const TopItems* list : extractor.co_occurrence().lists()) {
      if (list->size() > 0) lists_.push_back(list);
    }
    from_lists_ = lists_.empty() ? 0 : rounds * kDrawsFromLists;
    const std::span<const Visit> visits = extractor.query().visits;
    for (const Visit& visit : visits.last(std::min<size_t>(kOwnItemsDrawn, visits.size()))) {
      own_.push_back(visit.item);
    }
    from_own_ = std::min<int>(rounds * kDrawsFromOwn, static_cast<int>(own_.size()));
    const size_t before = own_.size();
    extractor.segments().AppendLatest(own_);
    from_own_ += std::min<int>(rounds * kDrawsFromOwn, static_cast<int>(own_.size() - before));
  }
  const int left = draws_ - from_lists_ - from_own_;
  from_latest_ = store_.popularity.recent_size() > 0 ? left * kLatestPercent / 100 : 0;
  from_all_ = all_ > 0 ? left - from_latest_ : 0;
}

void NegativeSampler::Draw(uint32_t chosen, SplitMix& random, std::vector<uint32_t>& items) const {
  const Popularity& popularity = store_.popularity;
  const auto draw = [&](int count, const auto& source) {
    for (; count > 0; --count) {
      const uint32_t item = source();
      if (item != chosen && store_.axes.catalog.Lists(item)) items.push_back(item);
    }
  };
  draw(from_all_, [&] {
    return store_.as_format_2 ? random.Below(all_) : store_.listed.items()[random.Below(all_)];
  });
  draw(from_latest_, [&] { return popularity.Recent(random.Below(popularity.recent_size())); });
  draw(from_own_, [&] { return own_[random.Below(own_.size())]; });
  draw(from_lists_, [&] { return lists_[random.Below(lists_.size())]->Sample(random); });
}

void NegativeSampler::FindOffsets(const Batch& batch, std::vector<float>& offsets) const {
  const Popularity& popularity = store_.popularity;
  const auto each = [](int draws, size_t among) {
    return static_cast<float>(draws) / static_cast<float>(std::max<size_t>(1, among));
  };
  offsets.resize(batch.items.size());
  for (size_t at = 0; at < offsets.size(); ++at) {
    const uint32_t item = batch.items[at];
    const float expected_draws =
        each(std::max(1, from_all_), all_) +
        each(from_latest_, popularity.recent_size()) *
            static_cast<float>(popularity[item].recent_ticks) +
        each(from_own_, own_.size()) * static_cast<float>(std::ranges::count(own_, item)) +
        each(from_lists_, lists_.size()) * (lists_.empty() ? 0 : batch.list_shares[at]);
    offsets[at] = -Log(expected_draws / static_cast<float>(draws_));
  }
}

}  // namespace oteg
