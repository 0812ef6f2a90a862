#pragma once

#include <vector>

#include "axis/item_catalog.h"
#include "base/flat_hash.h"

namespace oteg {

// Counts a page's items by the tags and labels that are capped. A tag and a label of one name are
// one.
class CapCounter {
 public:
  // Both outlive it.
  CapCounter(const ItemCatalog& catalog, std::span<const Cap> caps)
      : catalog_(catalog), caps_(caps) {}

  bool empty() const { return caps_.empty(); }
  bool HasRoomFor(uint32_t item) const {
    return empty() || std::ranges::all_of(catalog_.MarksOf(item), [this](uint32_t mark) {
             const auto found = room_.find(std::string_view(catalog_.NameOf(mark)));
             return found == room_.end() || found->second > 0;
           });
  }
  // Whether or not there is room.
  void Add(uint32_t item) {
    std::vector<std::string_view> counted;
    for (const uint32_t mark : empty() ? std::span<const uint32_t>() : catalog_.MarksOf(item)) {
      const std::string_view name = catalog_.NameOf(mark);
      int64_t most = INT64_MAX;
      for (const Cap& cap : caps_)
        most = name.starts_with(cap.family) ? std::min(most, cap.most) : most;
      if (most == INT64_MAX || std::ranges::count(counted, name) > 0) continue;
      counted.push_back(name);
      if (--room_.try_emplace(name, most).first->second == 0) full_.emplace_back(name);
    }
  }
  // The marks that have no room left.
  ItemFilter::Marks Full() const { return catalog_.MarksNamed(full_); }

 private:
  const ItemCatalog& catalog_;
  std::span<const Cap> caps_;
  FlatMap<std::string_view, int64_t> room_;
  std::vector<std::string> full_;
};

}  // namespace oteg
