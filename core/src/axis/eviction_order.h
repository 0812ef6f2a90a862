#pragma once

#include "axis/recency_list.h"

namespace oteg {

// The order in which users are forgotten under max_users: passers-by before established users, and
// within each, the idlest first. A user who has once been established stays so.
class EvictionOrder {
 public:
  // There is a user.
  uint32_t next() const { return (passers_by_.empty() ? established_ : passers_by_).idlest(); }
  // kNoSlot if there is none.
  uint32_t idlest_established() const {
    return established_.empty() ? kNoSlot : established_.idlest();
  }
  // Makes the slot, which may be absent, the most recent of its kind.
  void Touch(uint32_t slot, bool established) {
    slots_ = std::max<size_t>(slots_, slot + 1);
    const bool was_established = established_.Holds(slot);
    passers_by_.Remove(slot);
    (established || was_established ? established_ : passers_by_).Touch(slot);
  }
  void Remove(uint32_t slot) {
    passers_by_.Remove(slot);
    established_.Remove(slot);
  }
  // Judges every established user again.
  void Review(const auto& is_established) {
    for (const uint32_t slot : established_.Slots()) {
      if (is_established(slot)) continue;
      established_.Remove(slot);
      passers_by_.Touch(slot);
    }
  }

  size_t MemoryBytes() const { return 2 * RecencyList::kSlotBytes * slots_; }
  void Save(Encoder& out) const {
    out.PutVector(passers_by_.Slots());
    out.PutVector(established_.Slots());
  }
  // It must hold just the slots that `ids` has in use. Format 2 has one list, with no length.
  void Load(Decoder& in, const IdTable& ids, int format);

 private:
  RecencyList passers_by_;
  RecencyList established_;
  size_t slots_ = 0;
};

}  // namespace oteg
