#pragma once

#include <cstdint>

#include "axis/id_table.h"

namespace oteg {

// Slots, from the one idle for longest to the one most recently active.
class RecencyList {
 public:
  // The list is not empty.
  uint32_t idlest() const { return links_[0].next - 1; }

  // Makes the slot, which may be absent, the most recent.
  void Touch(uint32_t slot);
  // The slot may be absent.
  void Remove(uint32_t slot);

  size_t MemoryBytes() const { return links_.size() * sizeof(Link); }
  void Save(Encoder& out) const;
  // The list must hold just the slots that `ids` has in use.
  void Load(Decoder& in, const IdTable& ids);

 private:
  // A ring through link 0, in which slot s has link s + 1.
  struct Link {
    uint32_t previous = kNoSlot;
    uint32_t next = kNoSlot;
  };

  bool Holds(uint32_t slot) const {
    return slot + 1 < links_.size() && links_[slot + 1].next != kNoSlot;
  }

  LargeVector<Link> links_ = {{0, 0}};
};

}  // namespace oteg
