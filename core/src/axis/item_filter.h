#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "oteg/cancellation.h"

namespace oteg {

// A mark is the number of a tag, or that of a label with this bit set.
inline constexpr uint32_t kLabelBit = 1U << 31;

// Some TagFilters in one catalogue's marks and columns. Valid until the catalogue changes.
struct ItemFilter {
  using Marks = std::vector<uint32_t>;  // Sorted.
  struct Range {
    std::span<const double> values;  // By slot.
    double low;
    double high;
  };

  std::vector<Marks> groups;  // An item has one mark of each. An empty one lets nothing pass.
  Marks none;
  std::vector<Range> ranges;
  bool catalogued = false;
  int64_t now = INT64_MIN;    // In Unix microseconds; an item that expires by then is not offered.
  Cancellation cancellation;  // Once it fails, a walk ends early.

  bool has_marks() const { return !groups.empty() || !none.empty(); }
  bool Passes(std::span<const uint32_t> marks) const {
    const auto has_one_of = [&](const Marks& list) {
      return std::ranges::any_of(
          marks, [&](uint32_t mark) { return std::ranges::binary_search(list, mark); });
    };
    return std::ranges::all_of(groups, has_one_of) && !has_one_of(none);
  }
  bool InRanges(uint32_t item) const {
    return std::ranges::all_of(ranges, [item](const Range& range) {
      return item < range.values.size() && range.values[item] >= range.low &&
             range.values[item] <= range.high;
    });
  }
  void Bar(std::span<const uint32_t> marks) {
    none.insert(none.end(), marks.begin(), marks.end());
    std::ranges::sort(none);
  }
  // Adds the other's conditions, but for its time.
  void Narrow(const ItemFilter& other) {
    groups.insert(groups.end(), other.groups.begin(), other.groups.end());
    Bar(other.none);
    ranges.insert(ranges.end(), other.ranges.begin(), other.ranges.end());
    catalogued |= other.catalogued;
  }
};

}  // namespace oteg
