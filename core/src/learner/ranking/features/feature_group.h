#pragma once

#include <span>
#include <vector>

#include "base/pauses.h"
#include "learner/ranking/engagement.h"
#include "learner/ranking/features/columns.h"
#include "learner/ranking/users/user_table.h"
#include "learner/slot_index.h"

namespace oteg {

class Popularity;

// A recent item's part among the last few, and among all, for each place back.
inline constexpr float kFewDecay = 0.6;
inline constexpr float kAllDecay = 0.92;
// Added to an item's users, wherever they divide.
inline constexpr float kPriorUsers = 2;

// One user at one moment: whom a list, or a lesson, is for.
struct Query {
  static constexpr size_t kMostRecent = 20;

  uint32_t user;  // May be kNoSlot.
  uint32_t slice;
  const UserRecord* record;
  std::span<const Visit> visits;     // Oldest first.
  std::span<const uint32_t> recent;  // The newest of their items, newest first.
  const Popularity& popularity;
};

// Some items, and their features for one query. An item may be kNoSlot, or be there twice.
class Batch {
 public:
  // Indexes `items`, for Find.
  void Index();
  // Each item's place among `visits`, or null.
  void Find(std::span<const Visit> visits, std::vector<const Visit*>& found) const;

  std::vector<uint32_t> items;
  std::vector<FeatureRow> rows;
  std::vector<const Visit*> own;   // In the query's visits.
  std::vector<float> list_shares;  // The sum of 1 / size over the co-occurrence lists that hold it.

 private:
  SlotIndex index_;
};

// The state behind some features, which keeps itself up to date and stores itself. Each group also
// has a View, made for one query, whose Write(Batch&) fills the group's columns. A row does not
// depend on the others.
class FeatureGroup {
 public:
  virtual ~FeatureGroup() = default;

  virtual void Count(const Engagement& /*engagement*/) {}
  // As in Learner.
  virtual void AddItem(uint32_t /*item*/, uint64_t /*seed*/) {}
  virtual void ForgetItem(uint32_t /*item*/) {}
  virtual void Sweep(Pauses& /*pauses*/) {}
  virtual size_t MemoryBytes() const = 0;
  virtual size_t GrowthOver(size_t /*events*/, size_t /*items*/) const { return 0; }
  virtual void Save(Encoder& out) const = 0;
  virtual void Load(Decoder& in, int format) = 0;
};

}  // namespace oteg
