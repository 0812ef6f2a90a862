#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace oteg {

// A TagFilter in one catalogue's tag numbers, each list sorted and free of repeats.
struct ItemFilter {
  std::vector<uint32_t> all;
  std::vector<uint32_t> any;
  std::vector<uint32_t> none;
  bool impossible = false;  // It asks for a tag that no item has.
  int64_t now = INT64_MIN;  // In Unix microseconds; an item that expires by then is not offered.

  bool empty() const { return all.empty() && any.empty() && none.empty() && !impossible; }

  // `tags` has no repeats.
  bool Passes(std::span<const uint32_t> tags) const {
    const auto count_in = [&](const std::vector<uint32_t>& list) -> size_t {
      return std::ranges::count_if(
          tags, [&](uint32_t tag) { return std::ranges::binary_search(list, tag); });
    };
    return !impossible && count_in(all) == all.size() && (any.empty() || count_in(any) > 0) &&
           count_in(none) == 0;
  }
};

}  // namespace oteg
