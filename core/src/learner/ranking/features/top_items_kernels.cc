#include <bit>
#include <cstring>
#include <type_traits>
#include <vector>

#include "learner/ranking/features/top_items.h"

// Highway compiles the first part of this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "learner/ranking/features/top_items_kernels.cc"
#include "hwy/foreach_target.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace oteg::HWY_NAMESPACE {

size_t MatchKernel(std::span<const TopItems* const> lists, std::span<const uint32_t> items,
                   Match* matches) {
  namespace hn = hwy::HWY_NAMESPACE;
  constexpr hn::CappedTag<uint32_t, TopItems::kBucketSize> tag;
  constexpr size_t kLanes = hn::MaxLanes(tag);
  for (const TopItems* list : lists) {
    if (list->buckets().size() > items.size()) continue;
    for (const TopItems::Bucket& bucket : list->buckets()) PrefetchLine(&bucket);
  }
  size_t count = 0;
  for (uint32_t list = 0; list < lists.size(); ++list) {
    const std::span<const TopItems::Bucket> buckets = lists[list]->buckets();
    if (buckets.empty()) continue;
    // What is found is too irregular to branch on.
    for (uint32_t row = 0; row < items.size(); ++row) {
      const uint32_t item = items[row];
      const TopItems::Bucket& bucket = buckets[TopItems::BucketOf(item, buckets.size())];
      uint32_t found = 0;
      for (size_t at = 0; at < TopItems::kBucketSize; at += kLanes) {
        std::array<uint8_t, 8> bits;
        hn::StoreMaskBits(tag, hn::Eq(hn::Load(tag, &bucket.items[at]), hn::Set(tag, item)),
                          bits.data());
        // A load wider than that store would wait for it to reach the cache.
        std::conditional_t<(kLanes > 8), uint16_t, uint8_t> mask = 0;
        std::memcpy(&mask, bits.data(), sizeof mask);
        found |= mask << at;
      }
      matches[count] = {bucket.weights.data() + std::countr_zero(found | 0x8000), row, list};
      count += static_cast<size_t>(found != 0) & static_cast<size_t>(item != kNoSlot);
    }
  }
  return count;
}

}  // namespace oteg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oteg {
namespace {

HWY_EXPORT(MatchKernel);

}  // namespace

std::span<Match> MatchItems(std::span<const TopItems* const> lists,
                            std::span<const uint32_t> items) {
  thread_local std::vector<Match> buffer;
  buffer.resize(std::max(buffer.size(), lists.size() * items.size() + 1));
  return {buffer.data(), HWY_DYNAMIC_DISPATCH(MatchKernel)(lists, items, buffer.data())};
}

}  // namespace oteg
#endif  // HWY_ONCE
