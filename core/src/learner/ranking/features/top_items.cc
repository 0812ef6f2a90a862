#include "learner/ranking/features/top_items.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/memory.h"

namespace oteg {
namespace {

constexpr float kInheritedShare = 0.5;
constexpr float kSmallestWeight = 1e-30;  // Arithmetic on subnormal numbers is slow.

float TotalOf(TopItems::Weights pair) { return pair[0] + pair[1]; }

// In this form the loop is vectorised.
uint32_t CountOf(const TopItems::Bucket& bucket, uint32_t item) {
  uint32_t count = 0;
  for (const uint32_t other : bucket.items) count += other == item ? 1 : 0;
  return count;
}

}  // namespace

uint32_t TopItems::Sample(SplitMix& random) const {
  const Bucket& bucket = buckets_[random.Below(bucket_count_)];
  return bucket.items[random.Below(kBucketSize - CountOf(bucket, kNoSlot))];
}

void TopItems::Prefetch(uint32_t item) const {
  if (bucket_count_ > 0) oteg::Prefetch(buckets().subspan(BucketOf(item, bucket_count_), 1));
}

void TopItems::Allocate(size_t buckets) {
  buckets_ = std::make_unique<Bucket[]>(buckets);  // NOLINT(*-c-arrays)
  bucket_count_ = buckets;
  size_ = 0;
}

size_t TopItems::PlaceIn(const Bucket& bucket, uint32_t item) {
  uint32_t after = 0;
  for (uint32_t at = 0; at < kBucketSize; ++at) after |= bucket.items[at] == item ? at + 1 : 0;
  return after > 0 ? after - 1 : kBucketSize - CountOf(bucket, kNoSlot);
}

bool TopItems::TryToAdd(uint32_t item, Weights more) {
  Bucket& bucket = buckets_[BucketOf(item, bucket_count_)];
  const size_t place = PlaceIn(bucket, item);
  if (place == kBucketSize) return false;
  if (std::exchange(bucket.items[place], item) == kNoSlot) ++size_;
  bucket.weights[place][0] += more[0];
  bucket.weights[place][1] += more[1];
  return true;
}

void TopItems::Add(uint32_t item, Weights more, size_t most_buckets) {
  if (bucket_count_ == 0) Allocate(1);
  while (!TryToAdd(item, more)) {
    if (bucket_count_ >= most_buckets) {
      Bucket& bucket = buckets_[BucketOf(item, bucket_count_)];
      Weights* weakest = std::ranges::min_element(bucket.weights, {}, TotalOf);
      bucket.items[weakest - bucket.weights.data()] = item;
      *weakest = {more[0] + kInheritedShare * (*weakest)[0],
                  more[1] + kInheritedShare * (*weakest)[1]};
      return;
    }
    const TopItems old = std::move(*this);
    Allocate(2 * old.bucket_count_);
    old.ForEach([this](uint32_t other, Weights pair) { TryToAdd(other, pair); });
  }
}

void TopItems::Scale(Weights factors) {
  for (Bucket& bucket : std::span(buckets_.get(), bucket_count_)) {
    for (Weights& pair : bucket.weights) {
      for (size_t at = 0; at < pair.size(); ++at) {
        pair[at] = pair[at] < kSmallestWeight ? 0 : factors[at] * pair[at];
      }
    }
  }
}

void TopItems::Sweep(const ItemCatalog& catalog) {
  for (Bucket& bucket : std::span(buckets_.get(), bucket_count_)) {
    Bucket kept{};
    size_t count = 0;
    for (size_t at = 0; at < kBucketSize && bucket.items[at] != kNoSlot; ++at) {
      if (!catalog.Holds(bucket.items[at])) {
        --size_;
        continue;
      }
      kept.items[count] = bucket.items[at];
      kept.weights[count++] = bucket.weights[at];
    }
    bucket = kept;
  }
}

size_t TopItems::HeapBytes() const {
  return bucket_count_ == 0 ? 0 : bucket_count_ * sizeof(Bucket) + alignof(Bucket);
}

void TopItems::Save(Encoder& out) const {
  out.PutVarint(bucket_count_);
  out.PutArray(buckets());
}

void TopItems::Load(Decoder& in, size_t items, size_t most_buckets) {
  constexpr std::string_view kProblem = "a table of items is invalid";
  const size_t count = in.GetCount(sizeof(Bucket));
  if (count == 0 || !in.Require(count <= most_buckets && std::has_single_bit(count), kProblem)) {
    return;
  }
  Allocate(count);
  in.GetArray(std::span(buckets_.get(), count));
  bool valid = true;
  for (const Bucket& bucket : buckets()) {
    const size_t used = kBucketSize - CountOf(bucket, kNoSlot);
    size_ += used;
    for (size_t at = 0; at < kBucketSize; ++at) {
      const auto [first, second] = bucket.weights[at];
      valid &= first >= 0 && second >= 0 && std::isfinite(first + second);
      valid &= at >= used || (bucket.items[at] < items && CountOf(bucket, bucket.items[at]) == 1);
    }
  }
  in.Require(valid, kProblem);
}

}  // namespace oteg
