#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/functional/function_ref.h"
#include "axis/item_filter.h"
#include "base/memory.h"

namespace oteg {

// Items in order of a rank, lowest first: all together, and under each mark. Of two with one rank,
// the higher slot, which is mostly the newer item, comes first.
class ItemOrder {
 public:
  // For each item under each tag, and for each tag. A tree's nodes are about two thirds full.
  static constexpr size_t kKeyBytes = sizeof(uint64_t) * 3 / 2;
  static constexpr size_t kTagBytes = 2 * sizeof(absl::btree_set<uint64_t>);

  // Takes an item and its rank, and returns whether to go on.
  using Visitor = absl::FunctionRef<bool(uint32_t item, uint32_t rank)>;

  void Insert(uint32_t item, uint32_t rank, std::span<const uint32_t> marks);
  // With the marks that it has now.
  void Erase(uint32_t item, std::span<const uint32_t> marks);
  // These two do nothing if the item is absent.
  void AddMark(uint32_t item, uint32_t mark);
  void RemoveMark(uint32_t item, uint32_t mark);

  // Visits every item that passes the filter, and as few others as is quick.
  void Walk(const ItemFilter& filter, Visitor visit) const;
  // Visits the tag's items from `first_rank` on.
  void WalkTag(uint32_t tag, uint32_t first_rank, Visitor visit) const;

  size_t MemoryBytes() const;

 private:
  using Keys = absl::btree_set<uint64_t>;

  bool Holds(uint32_t item) const { return item < held_.size() && held_[item]; }
  const Keys& KeysOf(uint32_t mark) const;
  // Visits the items that have any of `marks`, each once.
  void Merge(std::span<const uint32_t> marks, Visitor visit) const;
  // Visits the items in the filter's ranges whose keys are above `after`, by passes over a column.
  void Scan(const ItemFilter& filter, uint64_t after, Visitor visit) const;

  Keys all_;
  std::array<std::vector<Keys>, 2> by_mark_;  // Tags, and labels.
  LargeVector<uint32_t> ranks_;
  std::vector<bool> held_;
  size_t keys_ = 0;
};

}  // namespace oteg
