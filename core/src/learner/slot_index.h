#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

namespace oteg {

// Numbers a few slots in order of arrival, in memory that does not grow with the catalogue.
class SlotIndex {
 public:
  static constexpr uint32_t kAbsent = UINT32_MAX;

  // Empties it, and makes room for `most` slots.
  void Reset(size_t most) {
    const size_t size = std::bit_ceil(std::max<size_t>(kSmallestTable, 2 * most));
    shift_ = 32 - std::countr_zero(size);
    table_.assign(size, kAbsent);
    slots_.clear();
    slots_.reserve(most);
  }

  uint32_t Find(uint32_t slot) const { return table_[PlaceOf(slot)]; }
  uint32_t FindOrAdd(uint32_t slot) {
    uint32_t& number = table_[PlaceOf(slot)];
    if (number == kAbsent) {
      number = slots_.size();
      slots_.push_back(slot);
    }
    return number;
  }
  std::span<const uint32_t> slots() const { return slots_; }

 private:
  // So sparse that a search for an absent slot nearly always ends at once.
  static constexpr size_t kSmallestTable = 512;

  size_t PlaceOf(uint32_t slot) const {
    size_t at = slot * 0x9E3779B1U >> shift_;
    while (table_[at] != kAbsent && slots_[table_[at]] != slot) at = (at + 1) & (table_.size() - 1);
    return at;
  }

  int shift_ = 0;
  std::vector<uint32_t> table_;
  std::vector<uint32_t> slots_;
};

}  // namespace oteg
