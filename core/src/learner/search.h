// A Recommend that has been checked, as a learner sees it.
#pragma once

#include <cstdint>
#include <vector>

#include "axis/item_catalog.h"
#include "base/flat_hash.h"
#include "learner/history.h"
#include "oteg/event.h"
#include "oteg/patience.h"

namespace oteg {

struct ScoredCandidate {
  double value;
  const Id* item;
  uint32_t slot;
};

inline bool Better(const ScoredCandidate& a, const ScoredCandidate& b) {
  return a.value != b.value ? a.value > b.value : *a.item < *b.item;
}

struct Search {
  uint32_t user;
  uint32_t slice;
  size_t count;
  // Whether every item that has a slot competes, beside those in `named`.
  bool all_items;
  FlatSet<uint32_t> excluded;
  // The caller's candidates, or else indices with no slot. Each is allowed, and there once.
  std::vector<ScoredCandidate> named;
  std::vector<uint32_t> recent;  // Oldest first.
  ItemFilter filter;
  Patience patience;
  int64_t time = kNoTime;
  std::span<const std::string> tags;
  std::optional<uint32_t> placement;  // kNoSlot for one that has had no report.
  bool best_sellers = false;

  bool Allows(const ItemCatalog& catalog, uint32_t slot) const {
    return catalog.Offers(slot, filter) && !excluded.contains(slot);
  }
  // `history` may be null.
  void Exclude(const History* history) {
    if (history == nullptr) return;
    excluded.reserve(excluded.size() + history->size());
    for (const Visit& visit : history->visits()) excluded.insert(visit.item);
  }
};

}  // namespace oteg
