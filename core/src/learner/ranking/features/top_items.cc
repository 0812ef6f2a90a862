#include "learner/ranking/features/top_items.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/memory.h"

namespace oteg {
namespace {

constexpr float kInheritedShare = 0.5;
constexpr float kSmallestWeight = 1e-30;  // Arithmetic on subnormal numbers is slow.

// The first place with the least total. It does not branch: the bits of numbers that are not
// negative are in the same order.
size_t WeakestIn(const TopItems::Bucket& bucket) {
  uint64_t least = UINT64_MAX;
  for (size_t at = 0; at < TopItems::kBucketSize; ++at) {
    const float total = bucket.weights[at][0] + bucket.weights[at][1];
    least = std::min(least, std::bit_cast<uint32_t>(total) * TopItems::kBucketSize + at);
  }
  return least % TopItems::kBucketSize;
}

// In this form the loop is vectorised.
uint32_t CountOf(const TopItems::Bucket& bucket, uint32_t item) {
  uint32_t count = 0;
  for (const uint32_t other : bucket.items) count += other == item ? 1 : 0;
  return count;
}

}  // namespace

uint32_t TopItems::Sample(SplitMix& random) const {
  const Bucket& bucket = table_.buckets[random.Below(table_.bucket_count)];
  return bucket.items[random.Below(kBucketSize - CountOf(bucket, kNoSlot))];
}

void TopItems::Prefetch(uint32_t item) const {
  if (table_.bucket_count > 0)
    oteg::Prefetch(buckets().subspan(BucketOf(item, table_.bucket_count), 1));
}

void TopItems::Allocate(size_t buckets) {
  TopItems empty;
  empty.table_ = {new Bucket[buckets], static_cast<uint32_t>(buckets)};
  *this = std::move(empty);
}

void TopItems::MoveInto(Bucket* room) {
  std::ranges::copy(buckets(), room);
  delete[] std::exchange(table_.buckets, room);
  table_.is_lent = true;
}

size_t TopItems::PlaceIn(const Bucket& bucket, uint32_t item) {
  uint32_t after = 0;
  for (uint32_t at = 0; at < kBucketSize; ++at) after |= bucket.items[at] == item ? at + 1 : 0;
  return after > 0 ? after - 1 : kBucketSize - CountOf(bucket, kNoSlot);
}

bool TopItems::TryToAdd(uint32_t item, Weights more) {
  Bucket& bucket = BucketFor(item);
  const size_t place = PlaceIn(bucket, item);
  if (place == kBucketSize) return false;
  if (std::exchange(bucket.items[place], item) == kNoSlot) ++table_.size;
  bucket.weights[place][0] += more[0];
  bucket.weights[place][1] += more[1];
  return true;
}

void TopItems::Add(uint32_t item, Weights more, size_t most_buckets) {
  if (table_.bucket_count == 0) Allocate(1);
  while (!TryToAdd(item, more)) {
    if (table_.bucket_count >= most_buckets) {
      Bucket& bucket = BucketFor(item);
      const size_t place = WeakestIn(bucket);
      bucket.items[place] = item;
      Weights& pair = bucket.weights[place];
      pair = {more[0] + kInheritedShare * pair[0], more[1] + kInheritedShare * pair[1]};
      return;
    }
    const TopItems old = std::move(*this);
    Allocate(2 * old.table_.bucket_count);
    old.ForEach([this](uint32_t other, Weights pair) { TryToAdd(other, pair); });
  }
}

void TopItems::Scale(Weights factors) {
  for (Bucket& bucket : MutableBuckets()) {
    for (Weights& pair : bucket.weights) {
      for (size_t at = 0; at < pair.size(); ++at) {
        pair[at] = pair[at] < kSmallestWeight ? 0 : factors[at] * pair[at];
      }
    }
  }
}

void TopItems::Sweep(const ItemCatalog& catalog) {
  for (Bucket& bucket : MutableBuckets()) {
    Bucket kept{};
    size_t count = 0;
    for (size_t at = 0; at < kBucketSize && bucket.items[at] != kNoSlot; ++at) {
      if (!catalog.Holds(bucket.items[at])) {
        --table_.size;
        continue;
      }
      kept.items[count] = bucket.items[at];
      kept.weights[count++] = bucket.weights[at];
    }
    bucket = kept;
  }
}

size_t TopItems::HeapBytes() const {
  return table_.bucket_count == 0 ? 0 : table_.bucket_count * sizeof(Bucket) + alignof(Bucket);
}

void TopItems::Save(Encoder& out) const {
  out.PutVarint(table_.bucket_count);
  out.PutArray(buckets());
}

void TopItems::Load(Decoder& in, size_t items, size_t most_buckets) {
  constexpr std::string_view kProblem = "a table of items is invalid";
  const size_t count = in.GetCount(sizeof(Bucket));
  if (count == 0 || !in.Require(count <= most_buckets && std::has_single_bit(count), kProblem)) {
    return;
  }
  Allocate(count);
  in.GetArray(MutableBuckets());
  bool valid = true;
  for (const Bucket& bucket : buckets()) {
    const size_t used = kBucketSize - CountOf(bucket, kNoSlot);
    table_.size += used;
    for (size_t at = 0; at < kBucketSize; ++at) {
      const auto [first, second] = bucket.weights[at];
      valid &= first >= 0 && second >= 0 && std::isfinite(first + second);
      valid &= at >= used || (bucket.items[at] < items && CountOf(bucket, bucket.items[at]) == 1);
    }
  }
  in.Require(valid, kProblem);
}

}  // namespace oteg
