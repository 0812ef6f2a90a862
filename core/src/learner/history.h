#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "axis/item_catalog.h"
#include "base/snug_vector.h"
#include "oteg/internal/codec.h"

namespace oteg {

// A learner's times are Unix seconds, from 1900 to 2200, or this.
inline constexpr int64_t kNoTime = -(int64_t{1} << 33);

// What one user has done with one item.
struct Visit {
  uint32_t item;
  float weight;  // Of all their events on it.
  // Only a ranking model fills in the rest. A type is from 1 up, or 0 for none.
  uint32_t types;  // Bit t - 1 is set if one of the events had type t.
  uint32_t tick;   // Of the latest event, modulo 2^32; and that event's time and slice.
  int64_t time : 34 = kNoTime;
  uint64_t slice : 14;
  uint64_t strength : 8;   // Of the heaviest event, in kStrengthUnit.
  uint64_t type : 7;       // Of the latest event that had one.
  uint64_t from_list : 1;  // Every event was; see Stamp.
};
static_assert(sizeof(Visit) == 24);

inline constexpr float kStrengthUnit = 1.0F / 64;

inline float StrengthOf(const Visit& visit) {
  return kStrengthUnit * static_cast<float>(visit.strength);
}

inline uint64_t TicksSince(const Visit& visit, uint64_t now) {
  return static_cast<uint32_t>(now - visit.tick);
}

inline bool HasType(const Visit& visit, uint32_t type) {
  return (visit.types >> (type - 1) & 1) != 0;
}

// By their times if both have one, and else by their ticks.
inline bool IsLater(const Visit& a, const Visit& b, uint64_t now) {
  if (a.time != kNoTime && b.time != kNoTime && a.time != b.time) return a.time > b.time;
  return TicksSince(a, now) < TicksSince(b, now);
}

// The distinct items that a user has come to most recently, oldest first.
class History {
 public:
  std::span<const Visit> visits() const { return visits_; }
  size_t size() const { return visits_.size(); }
  bool empty() const { return visits_.empty(); }

  // Null if absent.
  const Visit* Find(uint32_t item) const;
  // Puts the item just before the `newer` newest visits, with no weight if it is new. It stays
  // where it is if it is among those. The oldest then goes, if there would be more than `capacity`:
  // the result is null if that is this one.
  Visit* Touch(uint32_t item, size_t capacity, size_t newer = 0);
  // The time of the latest event of this type, which one of its visits has.
  int64_t TimeOf(const Visit& visit, uint32_t type) const;
  // Notes an event's type, which may be zero, and its time. It may not be the visit's latest.
  void Date(Visit& visit, uint32_t type, int64_t time, bool is_latest);
  // Adds another's visits, each in its place in time. The oldest go, beyond `capacity`.
  void Absorb(const History& other, size_t capacity, uint64_t now);
  // A copy in which each type's time is its visit's.
  History WithoutTypeTimes() const;
  // Returns whether it was there.
  bool Remove(uint32_t item);
  void DropThoseFromLists() {
    visits_.EraseIf([](const Visit& visit) { return visit.from_list != 0; });
  }
  void DropNewest(size_t count) { visits_ = SnugVector(visits().first(size() - count)); }
  // Takes 1 from the item's weight, down to none.
  void TakeBack(uint32_t item);
  // Removes the items that have been forgotten.
  void Sweep(const ItemCatalog& catalog);

  size_t HeapBytes() const;
  void Save(Encoder& out) const;
  void Load(Decoder& in, int format, size_t capacity, size_t items);

 private:
  struct TypeTime {
    uint32_t item;
    uint32_t type;
    int64_t time;

    std::pair<uint32_t, uint32_t> key() const { return {item, type}; }
  };

  void SetTimeOf(const Visit& visit, uint32_t type, int64_t time);
  void DropTypeTimes(const auto& is_gone);

  // Those that differ from their visit's time, in order of key. Most histories have none.
  std::unique_ptr<std::vector<TypeTime>> type_times_;
  [[no_unique_address]] SnugVector<Visit> visits_;
};

// What a learner holds of one user. Each may be null, and may name items since forgotten.
struct Histories {
  const History* seen = nullptr;
  const History* passed = nullptr;
  const History* disliked = nullptr;
  const History* clicked_in_lists = nullptr;
  const History* passed_in_lists = nullptr;  // With no weight, an item was shown and not passed.
};

inline std::span<const Visit> VisitsOf(const History* history) {
  return history != nullptr ? history->visits() : std::span<const Visit>();
}

}  // namespace oteg
