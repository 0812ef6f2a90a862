#pragma once

#include <cstdint>
#include <vector>

#include "axis/id_table.h"

namespace oteg {

// Slots, from the one idle for longest to the one most recently active.
class RecencyList {
 public:
  static constexpr size_t kSlotBytes = 8;

  bool empty() const { return links_[0].next == 0; }
  bool Holds(uint32_t slot) const {
    return slot + 1 < links_.size() && links_[slot + 1].next != kNoSlot;
  }
  std::vector<uint32_t> Slots() const;
  // The list is not empty.
  uint32_t idlest() const { return links_[0].next - 1; }

  // Makes the slot, which may be absent, the most recent.
  void Touch(uint32_t slot);
  // The slot may be absent.
  void Remove(uint32_t slot);

 private:
  // A ring through link 0, in which slot s has link s + 1.
  struct Link {
    uint32_t previous = kNoSlot;
    uint32_t next = kNoSlot;
  };

  LargeVector<Link> links_ = {{0, 0}};
};

}  // namespace oteg
