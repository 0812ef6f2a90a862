#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/pauses.h"
#include "learner/ranking/engagement.h"
#include "learner/ranking/features/columns.h"
#include "learner/ranking/users/user_table.h"
#include "learner/slot_index.h"
#include "oteg/limits.h"

namespace oteg {

class Popularity;

// A recent item's part among the last few, and among all, for each place back.
inline constexpr float kFewDecay = 0.6;
inline constexpr float kAllDecay = 0.92;
// A longer pause, in seconds, ends a session.
inline constexpr float kSessionGap = 1800;
// Added to an item's users, wherever they divide.
inline constexpr float kPriorUsers = 2;

// One user at one moment: whom a list, or an example, is for.
struct Query {
  static constexpr size_t kMostRecent = kRecentItemsUsed;

  uint32_t user;  // May be kNoSlot.
  uint32_t slice;
  int64_t time;  // kNoTime only in a model that has had none.
  std::span<const SegmentKey> segments;
  const UserRecord* record;
  std::span<const Visit> visits;     // Oldest first.
  std::span<const uint32_t> recent;  // The newest of their items, newest first.
  const Popularity& popularity;
  // It is for a time by which today's trends will have passed, and the user's visit too.
  bool is_well_ahead;

  // Seconds from the visit until now. Nothing if either has no time, or the visit's is well ahead.
  std::optional<float> SecondsSince(const Visit& visit) const {
    constexpr int64_t kDay = 86'400;
    if (time == kNoTime || visit.time == kNoTime || visit.time > time + kDay) return std::nullopt;
    return static_cast<float>(std::max<int64_t>(0, time - visit.time));
  }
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
  std::vector<const Visit*> own;  // In the query's visits.
  // The sum of 1 / size over the query's co-occurrence lists that hold it.
  std::vector<float> list_shares;
  // The share of all traffic that is in the smallest of the query's tags to have taken it, or 1.
  std::vector<float> segment_shares;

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
  // Hints that `item` will soon be scored for the query, and then counted.
  virtual void Expect(const Query& /*query*/, uint32_t /*item*/) const {}
  // Makes room for every slot: before an item is added, and before any group is loaded.
  virtual void Grow() {}
  // As in Learner.
  virtual void AddItem(uint32_t /*item*/, uint64_t /*seed*/) {}
  virtual void BeforeEdit(uint32_t /*item*/) {}
  virtual void AfterEdit(uint32_t /*item*/) {}
  virtual void ForgetItem(uint32_t /*item*/) {}
  virtual void Sweep(Pauses& /*pauses*/) {}
  virtual size_t MemoryBytes() const = 0;
  virtual size_t GrowthOver(const Workload& /*batch*/) const { return 0; }
  virtual void Save(Encoder& out) const = 0;
  virtual void Load(Decoder& in, int format) = 0;
};

}  // namespace oteg
