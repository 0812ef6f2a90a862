#pragma once

#include <algorithm>
#include <vector>

namespace oteg {

// A hash table's own order differs from process to process, so it must not reach stored bytes.
template <typename Map>
std::vector<typename Map::key_type> SortedKeys(const Map& map) {
  std::vector<typename Map::key_type> keys;
  keys.reserve(map.size());
  for (const auto& entry : map) keys.push_back(entry.first);
  std::ranges::sort(keys);
  return keys;
}

}  // namespace oteg
