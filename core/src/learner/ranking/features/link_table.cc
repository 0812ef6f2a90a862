#include "learner/ranking/features/link_table.h"

namespace oteg {

void LinkTable::Add(uint32_t item, uint32_t other, TopItems::Weights weights) {
  TopItems& list = lists_[item];
  heap_bytes_ -= list.HeapBytes();
  list.Add(other, weights, most_buckets_);
  heap_bytes_ += list.HeapBytes();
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
    heap_bytes_ += list.HeapBytes();
  }
}

}  // namespace oteg
