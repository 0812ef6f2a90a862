#include "axis/item_order.h"

#include <algorithm>
#include <cstring>

namespace oteg {
namespace {

// A step of a walk takes about as long as a scan of this many numbers. So a walk gives way to a
// scan once it has lost as long as that would take, unless it finds an item in every so many.
constexpr size_t kScannedInStep = 512;
constexpr size_t kStepsForFind = 64;
constexpr size_t kItemsInFirstScan = 512;
constexpr size_t kStepsBetweenPolls = 512;
constexpr size_t kScanBlock = 32;

bool AnyInRange(std::span<const double> block, const ItemFilter::Range& range) {
  if (block.size() < kScanBlock) return true;
  using Two = double __attribute__((vector_size(2 * sizeof(double))));
  decltype(Two() < Two()) found = {};
  for (size_t at = 0; at < kScanBlock; at += 2) {
    Two values;
    std::memcpy(&values, &block[at], sizeof values);
    found |= (values >= range.low) & (values <= range.high);
  }
  return (found[0] | found[1]) != 0;
}

uint64_t KeyOf(uint32_t item, uint32_t rank) { return uint64_t{rank} << 32 | ~item; }

bool VisitKey(ItemOrder::Visitor visit, uint64_t key) {
  return visit(~static_cast<uint32_t>(key), key >> 32);
}

}  // namespace

const ItemOrder::Keys& ItemOrder::KeysOf(uint32_t mark) const {
  static const Keys kNone;
  const std::vector<Keys>& lists = by_mark_[mark / kLabelBit];
  return mark % kLabelBit < lists.size() ? lists[mark % kLabelBit] : kNone;
}

void ItemOrder::AddMark(uint32_t item, uint32_t mark) {
  if (!Holds(item)) return;
  std::vector<Keys>& lists = by_mark_[mark / kLabelBit];
  if (mark % kLabelBit >= lists.size()) lists.resize(mark % kLabelBit + 1);
  lists[mark % kLabelBit].insert(KeyOf(item, ranks_[item]));
  ++keys_;
}

void ItemOrder::RemoveMark(uint32_t item, uint32_t mark) {
  if (!Holds(item)) return;
  by_mark_[mark / kLabelBit][mark % kLabelBit].erase(KeyOf(item, ranks_[item]));
  --keys_;
}

void ItemOrder::Insert(uint32_t item, uint32_t rank, std::span<const uint32_t> marks) {
  if (item >= ranks_.size()) {
    ranks_.resize(item + 1);
    held_.resize(item + 1);
  }
  ranks_[item] = rank;
  held_[item] = true;
  all_.insert(KeyOf(item, rank));
  ++keys_;
  for (const uint32_t mark : marks) AddMark(item, mark);
}

void ItemOrder::Erase(uint32_t item, std::span<const uint32_t> marks) {
  for (const uint32_t mark : marks) RemoveMark(item, mark);
  all_.erase(KeyOf(item, ranks_[item]));
  --keys_;
  held_[item] = false;
}

void ItemOrder::Walk(const ItemFilter& filter, Visitor visit) const {
  const ItemFilter::Marks* narrowest = nullptr;
  size_t least = SIZE_MAX;
  for (const ItemFilter::Marks& group : filter.groups) {
    size_t size = 0;
    for (const uint32_t mark : group) size += KeysOf(mark).size();
    if (size < least) narrowest = &group;
    least = std::min(least, size);
  }
  size_t steps_left = kStepsForFind + all_.size() / kScannedInStep;
  uint64_t last = 0;
  size_t steps = 0;
  const auto is_in_time = [&] {
    return ++steps % kStepsBetweenPolls != 0 || Poll(filter.cancellation).ok();
  };
  const auto step = [&](uint32_t item, uint32_t rank) {
    if (!is_in_time()) return false;
    last = KeyOf(item, rank);
    if (!filter.InRanges(item)) return --steps_left > 0;
    steps_left += kStepsForFind;
    return visit(item, rank);
  };
  if (narrowest != nullptr) {
    Merge(*narrowest, step);
  } else {
    for (auto key = all_.begin(); key != all_.end() && VisitKey(step, *key);) ++key;
  }
  if (steps_left > 0) return;
  Scan(filter, last,
       [&](uint32_t item, uint32_t rank) { return is_in_time() && visit(item, rank); });
}

void ItemOrder::Scan(const ItemFilter& filter, uint64_t after, Visitor visit) const {
  const ItemFilter::Range& range = filter.ranges[0];
  const std::span<const double> values =
      range.values.first(std::min(range.values.size(), ranks_.size()));
  for (size_t wanted = kItemsInFirstScan; true; wanted *= 16) {
    std::vector<uint64_t> keys;
    uint64_t worst = UINT64_MAX;  // This pass leaves the keys above it for the next.
    for (size_t first = 0; first < values.size(); first += kScanBlock) {
      const std::span<const double> block =
          values.subspan(first, std::min(kScanBlock, values.size() - first));
      if (!AnyInRange(block, range)) continue;
      for (uint32_t item = first; item < first + block.size(); ++item) {
        if (!(values[item] >= range.low && values[item] <= range.high)) continue;
        const uint64_t key = KeyOf(item, ranks_[item]);
        if (key <= worst && key > after && held_[item] && filter.InRanges(item))
          keys.push_back(key);
      }
      if (keys.size() < 4 * wanted) continue;
      std::ranges::nth_element(keys, keys.begin() + static_cast<ptrdiff_t>(wanted - 1));
      keys.resize(wanted);
      worst = keys.back();
    }
    std::ranges::make_heap(keys, std::greater());
    for (; !keys.empty(); keys.pop_back()) {
      std::ranges::pop_heap(keys, std::greater());
      if (!VisitKey(visit, keys.back())) return;
    }
    if (worst == UINT64_MAX) return;
    after = worst;
  }
}

void ItemOrder::WalkTag(uint32_t tag, uint32_t first_rank, Visitor visit) const {
  const Keys& keys = KeysOf(tag);
  for (auto key = keys.lower_bound(uint64_t{first_rank} << 32); key != keys.end(); ++key) {
    if (!VisitKey(visit, *key)) return;
  }
}

void ItemOrder::Merge(std::span<const uint32_t> marks, Visitor visit) const {
  struct Cursor {
    Keys::const_iterator next;
    Keys::const_iterator end;
  };
  const auto later = [](const Cursor& a, const Cursor& b) { return *a.next > *b.next; };
  std::vector<Cursor> heap;
  for (const uint32_t mark : marks) {
    if (const Keys& keys = KeysOf(mark); !keys.empty()) heap.push_back({keys.begin(), keys.end()});
  }
  std::ranges::make_heap(heap, later);
  // No item has the slot that key 0 stands for.
  for (uint64_t last = 0; !heap.empty();) {
    std::ranges::pop_heap(heap, later);
    const uint64_t key = *heap.back().next;
    if (std::exchange(last, key) != key && !VisitKey(visit, key)) return;
    if (++heap.back().next == heap.back().end) {
      heap.pop_back();
    } else {
      std::ranges::push_heap(heap, later);
    }
  }
}

size_t ItemOrder::MemoryBytes() const {
  return keys_ * kKeyBytes + (by_mark_[0].size() + by_mark_[1].size()) * kTagBytes +
         ranks_.size() * sizeof(uint32_t);
}

}  // namespace oteg
