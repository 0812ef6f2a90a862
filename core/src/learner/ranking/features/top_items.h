#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <utility>

#include "axis/item_catalog.h"
#include "base/split_mix.h"
#include "oteg/internal/codec.h"

namespace oteg {

// The heaviest items of a stream, with two weights each: a hash table of bounded size, whose
// buckets are searched by one vector comparison. In a full bucket a newcomer replaces the weakest,
// and takes half its weights.
class TopItems {
 public:
  using Weights = std::array<float, 2>;
  static constexpr size_t kBucketSize = 16;

  struct alignas(64) Bucket {
    Bucket() { items.fill(kNoSlot); }

    std::array<uint32_t, kBucketSize> items;  // The free places are last.
    std::array<Weights, kBucketSize> weights{};
  };

  // Of a table with `buckets`, which is a power of two.
  static size_t BucketOf(uint32_t item, size_t buckets) {
    return std::rotl(item * 0x9E3779B1U, 4) & (buckets - 1);
  }

  TopItems() = default;
  TopItems(TopItems&& other) noexcept { *this = std::move(other); }
  TopItems& operator=(TopItems&& other) noexcept {
    std::swap(table_, other.table_);
    return *this;
  }
  ~TopItems() {
    if (!table_.is_lent) delete[] table_.buckets;
  }

  size_t size() const { return table_.size; }
  std::span<const Bucket> buckets() const { return {table_.buckets, table_.bucket_count}; }

  // Calls visit(item, weights) for each.
  template <typename Visitor>
  void ForEach(const Visitor& visit) const {
    for (const Bucket& bucket : buckets()) {
      for (size_t at = 0; at < kBucketSize && bucket.items[at] != kNoSlot; ++at) {
        visit(bucket.items[at], bucket.weights[at]);
      }
    }
  }
  // One of them, each about as likely; now and then kNoSlot. The list is not empty.
  uint32_t Sample(SplitMix& random) const;
  // A hint that `item` will soon be added.
  void Prefetch(uint32_t item) const;

  // The table doubles whenever a bucket is full, while it has fewer than `most_buckets`.
  void Add(uint32_t item, Weights more, size_t most_buckets);
  void Scale(Weights factors);
  // Removes the items that have been forgotten.
  void Sweep(const ItemCatalog& catalog);

  // Moves a table that will grow no more into the caller's memory, which must outlive it.
  void MoveInto(Bucket* room);
  // That memory, or null.
  Bucket* lent_room() const { return table_.is_lent ? table_.buckets : nullptr; }

  size_t HeapBytes() const;
  void Save(Encoder& out) const;
  void Load(Decoder& in, size_t items, size_t most_buckets);

 private:
  struct Table {
    Bucket* buckets = nullptr;
    uint32_t bucket_count = 0;
    uint32_t size : 31 = 0;
    bool is_lent : 1 = false;
  };

  std::span<Bucket> MutableBuckets() { return {table_.buckets, table_.bucket_count}; }
  Bucket& BucketFor(uint32_t item) { return table_.buckets[BucketOf(item, table_.bucket_count)]; }
  // Takes a new, empty table.
  void Allocate(size_t buckets);
  // The place of `item` in its bucket, else the first free one, else kBucketSize.
  static size_t PlaceIn(const Bucket& bucket, uint32_t item);
  // False, with no change, if the item is absent and its bucket is full.
  bool TryToAdd(uint32_t item, Weights more);

  Table table_;
};

struct Match {
  const TopItems::Weights* weights;
  uint32_t row;
  uint32_t list;
};
// Finds each item in each list, in order of list. The result is in a buffer of the calling thread,
// valid until its next call.
std::span<Match> MatchItems(std::span<const TopItems* const> lists,
                            std::span<const uint32_t> items);

}  // namespace oteg
