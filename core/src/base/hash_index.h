#pragma once

#include <bit>
#include <cstdint>
#include <utility>

#include "absl/hash/hash.h"
#include "base/memory.h"

namespace oteg {

inline constexpr uint32_t kNoSlot = UINT32_MAX;

// Finds the slot of a key that the caller keeps, by the key's hash. It has open addressing with
// linear probing, and is at most half full. Doubling reads and writes in order, so it is quick.
class HashIndex {
 public:
  // The first slot that may have this hash, and `matches`; or kNoSlot.
  uint32_t Find(uint64_t hash, const auto& matches) const {
    const uint32_t tag = TagOf(hash);
    for (size_t at = tag & mask();; at = (at + 1) & mask()) {
      const Bucket bucket = buckets_[at];
      if (bucket.slot == kNoSlot || (bucket.tag == tag && matches(bucket.slot))) return bucket.slot;
    }
  }
  void Prefetch(uint64_t hash) const { PrefetchLine(&buckets_[TagOf(hash) & mask()]); }

  // The key is absent.
  void Insert(uint64_t hash, uint32_t slot) {
    Reserve(size_ + 1);
    Place({TagOf(hash), slot});
    ++size_;
  }
  // It is present.
  void Erase(uint64_t hash, uint32_t slot) {
    size_t at = TagOf(hash) & mask();
    while (buckets_[at].slot != slot) at = (at + 1) & mask();
    buckets_[at] = {};
    // The rest of the run may have probed past the bucket that is now empty.
    for (at = (at + 1) & mask(); buckets_[at].slot != kNoSlot; at = (at + 1) & mask())
      Place(std::exchange(buckets_[at], {}));
    --size_;
  }
  void Reserve(size_t size) {
    if (2 * size <= buckets_.size()) return;
    for (const Bucket bucket : std::exchange(buckets_, Buckets(std::bit_ceil(2 * size)))) {
      if (bucket.slot != kNoSlot) Place(bucket);
    }
  }

  size_t size() const { return size_; }
  size_t MemoryBytes() const { return buckets_.size() * sizeof(Bucket); }
  // The bytes of the larger table that this many more keys need, if they need one.
  size_t GrowthOver(size_t count) const {
    const size_t buckets = std::bit_ceil(2 * (size_ + count));
    return buckets > buckets_.size() ? buckets * sizeof(Bucket) : 0;
  }

 private:
  struct Bucket {
    uint32_t tag = 0;  // Its low bits are the home bucket.
    uint32_t slot = kNoSlot;
  };
  using Buckets = LargeVector<Bucket>;

  // Salted for each process, so that nobody can choose keys that pile up in one bucket. Only the
  // buckets' order depends on it, and that reaches no result.
  static uint32_t TagOf(uint64_t hash) { return static_cast<uint32_t>(absl::HashOf(hash)); }

  size_t mask() const { return buckets_.size() - 1; }
  void Place(Bucket bucket) {
    size_t at = bucket.tag & mask();
    while (buckets_[at].slot != kNoSlot) at = (at + 1) & mask();
    buckets_[at] = bucket;
  }

  Buckets buckets_ = Buckets(16);
  size_t size_ = 0;
};

}  // namespace oteg
