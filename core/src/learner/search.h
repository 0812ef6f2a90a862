// A Recommend that has been checked, as a learner sees it.
#pragma once

#include <cstdint>
#include <vector>

#include "axis/item_catalog.h"
#include "base/flat_hash.h"
#include "learner/history.h"
#include "oteg/cancellation.h"
#include "oteg/event.h"
#include "oteg/limits.h"

namespace oteg {

struct ScoredCandidate {
  double value;
  const Id* item;
  uint32_t slot;
};

inline bool Better(const ScoredCandidate& a, const ScoredCandidate& b) {
  return a.value != b.value ? a.value > b.value : *a.item < *b.item;
}

// A Boost in one catalogue's marks and columns.
struct Booster {
  ItemFilter filter;
  double factor;
  std::span<const double> numbers;
  double power;
};

// What a list's values are: logarithms of chances, or sizes.
enum class Scale : bool { kLogarithm, kSize };

// What a list makes of its recent items.
struct ListSubject {
  std::optional<SimilarKind> similar;  // If set, it is of the items most like them.
  uint32_t purchase_type = 0;          // Zero for any, or kNoSlot for one that has not occurred.
  size_t basket = 0;                   // The last so many are in no order.

  // The one item that the list stands beside, or kNoSlot.
  uint32_t AnchorIn(std::span<const uint32_t> recent) const {
    return recent.empty() || basket > 1 ? kNoSlot : recent.back();
  }
};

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
  Cancellation cancellation;
  int64_t time = kNoTime;
  std::span<const std::string> tags;
  std::optional<uint32_t> placement;  // kNoSlot for one that has had no report.
  bool best_sellers = false;
  ListSubject subject;
  std::vector<Booster> boosters;

  // The product of the item's boosts.
  double BoostOf(const ItemCatalog& catalog, uint32_t slot) const {
    constexpr double kLargest = 1e40;
    double product = 1;
    for (const Booster& booster : boosters) {
      if (!catalog.Passes(slot, booster.filter)) continue;
      product *= booster.factor;
      if (const double number = NumberColumns::At(booster.numbers, slot); !std::isnan(number))
        product *= std::pow(std::clamp(number, 1 / kMaxBoost, kMaxBoost), booster.power);
      product = std::clamp(product, 1 / kLargest, kLargest);
    }
    return product;
  }
  double Boosted(const ItemCatalog& catalog, uint32_t slot, double value, Scale scale) const {
    if (boosters.empty()) return value;
    const double boost = BoostOf(catalog, slot);
    if (scale == Scale::kLogarithm) return value + std::log(boost);
    return value < 0 ? value / boost : value * boost;
  }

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
