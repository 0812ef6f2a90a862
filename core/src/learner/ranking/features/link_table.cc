#include "learner/ranking/features/link_table.h"

namespace oteg {

void LinkTable::Add(uint32_t item, uint32_t other, TopItems::Weights weights) {
  TopItems& list = lists_[item];
  const size_t bytes_before = list.HeapBytes();
  list.Add(other, weights, most_buckets_);
  Settle(list, bytes_before);
}

void LinkTable::Settle(TopItems& list, size_t bytes_before) {
  constexpr size_t kSlabBytes = 12 << 20;  // A whole number of huge pages, and of lists.
  heap_bytes_ += list.HeapBytes() - bytes_before;
  if (list.buckets().size() < most_buckets_ || list.lent_room() != nullptr ||
      heap_bytes_ < kSlabBytes)
    return;
  if (free_rooms_.empty()) {
    if (slabs_.empty() || slabs_.back().size() + most_buckets_ > slabs_.back().capacity())
      slabs_.emplace_back().reserve(kSlabBytes / sizeof(TopItems::Bucket));
    free_rooms_.push_back(&*slabs_.back().insert(slabs_.back().end(), most_buckets_, {}));
  }
  list.MoveInto(free_rooms_.back());
  free_rooms_.pop_back();
}

void LinkTable::Clear(uint32_t item) {
  if (TopItems::Bucket* room = lists_[item].lent_room()) free_rooms_.push_back(room);
  heap_bytes_ -= std::exchange(lists_[item], {}).HeapBytes();
}

void LinkTable::Sweep(Pauses& pauses) {
  for (TopItems& list : lists_) {
    list.Sweep(axes_.catalog);
    pauses.AfterRow();
  }
}

// A table that has just doubled is about a third full.
size_t LinkTable::GrowthOver(size_t links, size_t items) const {
  constexpr size_t kLinkBytes = 3 * sizeof(TopItems::Bucket) / TopItems::kBucketSize;
  const size_t full_bytes = items * (most_buckets_ + 1) * sizeof(TopItems::Bucket);
  return std::min(full_bytes - std::min(full_bytes, heap_bytes_), links * kLinkBytes);
}

void LinkTable::Save(Encoder& out) const {
  for (const TopItems& list : lists_) list.Save(out);
}

void LinkTable::Load(Decoder& in) {
  for (TopItems& list : lists_) {
    list.Load(in, lists_.size(), most_buckets_);
    Settle(list, 0);
  }
}

}  // namespace oteg
