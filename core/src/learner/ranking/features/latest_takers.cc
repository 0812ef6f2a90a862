#include "learner/ranking/features/latest_takers.h"

namespace oteg {
namespace {

constexpr size_t kMostTakers = 512;
constexpr float kLeastUsualness = 0.5;  // So that a surge of new ids does not displace the others.

}  // namespace

std::vector<uint32_t> LatestTakers::Of(uint32_t item, uint32_t type, size_t most) const {
  const std::span<const Taker> list = lists_[item];
  std::vector<uint32_t> users;
  for (auto taker = list.rbegin(); taker != list.rend() && users.size() < most; ++taker) {
    if (type == 0 || taker->type == type) users.push_back(uint32_t{taker->user});
  }
  std::ranges::sort(users);
  users.erase(std::unique(users.begin(), users.end()), users.end());
  return users;
}

void LatestTakers::Replace(uint32_t item, uint32_t user, uint32_t by) {
  for (Taker& taker : lists_[item]) {
    if (taker.user == user) taker.user = by;
  }
}

void LatestTakers::Count(const Engagement& engagement) {
  if (engagement.as_format_2 || engagement.repeats_type || engagement.ignored ||
      engagement.usualness < kLeastUsualness)
    return;
  List& list = lists_[engagement.cell.item];
  heap_bytes_ -= list.HeapBytes();
  const Taker added = {engagement.cell.user, static_cast<uint8_t>(engagement.stamp.type)};
  // A full history may have lost their earlier visit.
  if (std::cmp_equal(engagement.before.size(), *axes_.config.history_length))
    list.EraseIf(
        [&](const Taker& taker) { return taker.user == added.user && taker.type == added.type; });
  if (list.size() == kMostTakers) {
    // The commonest type loses its oldest quarter, so that views do not displace purchases.
    std::array<size_t, kMaxEventTypes + 1> counts{};
    for (const Taker& taker : list) ++counts[taker.type];
    const auto commonest = std::ranges::max_element(counts) - counts.begin();
    size_t excess = counts[commonest] / 4;
    list.EraseIf(
        [&](const Taker& taker) { return taker.type == commonest && excess > 0 && excess-- > 0; });
  }
  list.Insert(list.size(), added);
  heap_bytes_ += list.HeapBytes();
}

size_t LatestTakers::GrowthOver(const Workload& batch) const {
  return batch.events * (2 * sizeof(Taker) + kAllocationOverheadBytes);
}

void LatestTakers::Save(Encoder& out) const {
  for (const List& list : lists_) {
    out.PutVarint(list.size());
    out.PutArray<Taker>(list);
  }
}

void LatestTakers::Load(Decoder& in, int /*format*/) {
  const auto is_valid = [this](const Taker& taker) {
    return taker.user < axes_.users.slots() && taker.type <= kMaxEventTypes;
  };
  for (List& list : lists_) {
    list = List(in.GetVector<Taker>());
    if (!in.Require(list.size() <= kMostTakers && std::ranges::all_of(list, is_valid),
                    "an item's users are invalid"))
      return;
    heap_bytes_ += list.HeapBytes();
  }
}

}  // namespace oteg
