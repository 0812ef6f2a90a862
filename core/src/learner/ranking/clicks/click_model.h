#pragma once

#include <deque>
#include <vector>

#include "learner/ranking/clicks/click_links.h"
#include "learner/ranking/clicks/placement.h"

namespace oteg {

// The weight of a showing that follows so many of the user's clicks on the item. However many there
// are, they sum to under 2.
inline float NoveltyInLists(float earlier) { return 1 / ((1 + earlier) * (1 + earlier)); }

// What people take when it is shown to them, at each placement.
//
// A reported list waits until most clicks would have come, and is then learnt. That wait is counted
// in later reports, and follows the delays of the clicks themselves, so it needs no clock.
class ClickModel {
 public:
  static constexpr size_t kLearntItems = 64;  // Of each list.

  explicit ClickModel(const Axes& axes) : axes_(axes), links_(axes) {}

  const ClickLinks& links() const { return links_; }
  uint64_t reports() const { return state_.last_number; }
  // Null if it has had no report.
  const Placement* Find(uint32_t placement) const {
    return placement < placements_.size() ? &placements_[placement] : nullptr;
  }
  const Placement& FindOrAdd(uint32_t placement);
  // Whether the list of this number is to wait with its features.
  bool Samples(uint64_t number) const;

  // Lists come in order of number. Those that have waited long enough are learnt.
  void Add(uint64_t number, PendingList list);
  // `earlier` has the user's clicks in lists, oldest first. `weight` is less in a flood.
  void Click(const ListClick& click, uint32_t item, std::span<const Visit> earlier, float weight);
  void ForgetItem(uint32_t item) { links_.ForgetItem(item); }
  void Sweep(Pauses& pauses);

  size_t MemoryBytes() const;
  size_t GrowthOver(const ListWork& work) const;
  void Save(Encoder& out) const;
  void Load(Decoder& in);

 private:
  struct State {
    uint64_t last_number = 0;
    double wait = 16;  // In reports.
  };

  static size_t BytesOf(const PendingList& list);
  void LearnOldest();

  Axes axes_;
  State state_;
  ClickLinks links_;
  std::vector<Placement> placements_;
  std::deque<PendingList> pending_;  // The last has last_number.
  size_t pending_bytes_ = 0;
};

}  // namespace oteg
