#pragma once

#include <array>
#include <cstdint>

#include "base/split_mix.h"

namespace oteg {

// What one user has already been counted for, among the items that have left their history: a
// Bloom filter, emptied whenever it grows crowded. Without it, a user who cycled through more items
// than the history holds would count as a new user each time round.
class CountedSet {
 public:
  enum Kind : uint8_t { kEngagement, kPass };

  bool Has(Kind kind, uint32_t item) const {
    const auto [first, second] = BitsOf(kind, item);
    return IsSet(first) && IsSet(second);
  }

  void Add(Kind kind, uint32_t item) {
    if (Has(kind, item)) return;
    if (size_ >= kMostEntries) *this = {};
    for (const uint32_t bit : BitsOf(kind, item)) words_[bit / 64] |= uint64_t{1} << bit % 64;
    ++size_;
  }

 private:
  static constexpr uint32_t kBits = 1024;
  static constexpr uint64_t kMostEntries = 200;  // It then errs about one time in ten.

  static std::array<uint32_t, 2> BitsOf(Kind kind, uint32_t item) {
    const uint64_t hash = SplitMix(kind, item).Next();
    return {static_cast<uint32_t>(hash) % kBits, static_cast<uint32_t>(hash >> 32) % kBits};
  }
  bool IsSet(uint32_t bit) const { return (words_[bit / 64] >> bit % 64 & 1) != 0; }

  std::array<uint64_t, kBits / 64> words_{};
  uint64_t size_ = 0;
};

}  // namespace oteg
