#pragma once

#include "base/pauses.h"
#include "learner/learner.h"
#include "learner/ranking/features/top_items.h"

namespace oteg {

// For each item, a bounded list of others. An event touches dozens of lists, and among many items
// each would miss the TLB. So the lists that have reached their full size lie in huge pages.
class LinkTable {
 public:
  LinkTable(const Axes& axes, size_t most_buckets) : axes_(axes), most_buckets_(most_buckets) {}

  const TopItems& operator[](uint32_t item) const { return lists_[item]; }

  // Gives every slot a list, or the first so many.
  void Grow() { Grow(axes_.items.slots()); }
  void Grow(size_t slots) { lists_.resize(slots); }
  void Add(uint32_t item, uint32_t other, TopItems::Weights weights);
  void Scale(uint32_t item, float factor) { lists_[item].Scale({factor, factor}); }
  void Clear(uint32_t item);
  // Takes the forgotten items out of every list.
  void Sweep(Pauses& pauses);

  size_t MemoryBytes() const { return lists_.size() * sizeof(TopItems) + heap_bytes_; }
  // About the most that this many links add to that. There will be `items`.
  size_t GrowthOver(size_t links, size_t items) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  // Counts the bytes of a list that has just grown from `bytes_before`, and moves it if it is due.
  void Settle(TopItems& list, size_t bytes_before);

  Axes axes_;
  size_t most_buckets_;
  std::vector<LargeVector<TopItems::Bucket>> slabs_;  // None outgrows its first capacity.
  std::vector<TopItems::Bucket*> free_rooms_;
  LargeVector<TopItems> lists_;
  size_t heap_bytes_ = 0;
};

}  // namespace oteg
