#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "axis/item_catalog.h"
#include "oteg/internal/codec.h"

namespace oteg {

// What one user has done with one item.
struct Visit {
  uint32_t item;
  float weight;  // Of all their events on it.
  // The rest is of the latest event, and only a ranking model fills it in.
  uint64_t tick : 42;
  uint64_t slice : 14;
  uint64_t strength : 8;  // Of the heaviest event, in kStrengthUnit.
};
static_assert(sizeof(Visit) == 16);

inline constexpr float kStrengthUnit = 1.0F / 64;

inline float StrengthOf(const Visit& visit) {
  return kStrengthUnit * static_cast<float>(visit.strength);
}

inline uint64_t TicksSince(const Visit& visit, uint64_t now) {
  return (now - visit.tick) & ((uint64_t{1} << 42) - 1);
}

// The distinct items that a user has come to most recently, oldest first.
class History {
 public:
  std::span<const Visit> visits() const { return visits_; }
  size_t size() const { return visits_.size(); }
  bool empty() const { return visits_.empty(); }

  // Null if absent.
  const Visit* Find(uint32_t item) const;
  // Makes the item the newest, with no weight if it is new. The oldest then goes, if there would
  // be more than `capacity`.
  Visit& Touch(uint32_t item, size_t capacity);
  // Returns whether it was there.
  bool Remove(uint32_t item);
  // Removes the items that have been forgotten.
  void Sweep(const ItemCatalog& catalog);

  size_t HeapBytes() const;
  void Save(Encoder& out) const { out.PutVector(visits_); }
  void Load(Decoder& in, size_t capacity, size_t items);

 private:
  std::vector<Visit> visits_;
};

// What a learner holds of one user. Each may be null, and may name items since forgotten.
struct Histories {
  const History* seen = nullptr;
  const History* passed = nullptr;
  const History* disliked = nullptr;
};

}  // namespace oteg
