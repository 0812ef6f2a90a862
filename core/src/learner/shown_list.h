// Lists that were shown and clicked, as a learner sees them.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "learner/search.h"

namespace oteg {

// A click that has been matched with its report.
struct ListClick {
  uint64_t list;  // As in ShownList.
  uint32_t placement;
  size_t offset;
  size_t at;                  // Among the list's items.
  uint32_t anchor = kNoSlot;  // The last of the list's `recent`.
};

// A user or an item may be kNoSlot.
struct ShownList {
  uint64_t number;  // Among the model's reports, from 1.
  uint32_t placement;
  size_t offset;  // The place of its first item.
  std::vector<uint32_t> items;
  std::vector<ListClick> clicks;  // Those that came before the report.
  int64_t shown_time;

  // The search that it answered. One for similar items has those items as its `recent`.
  uint32_t user;
  uint32_t slice;
  int64_t time;
  ListSubject subject;
  std::vector<uint32_t> recent;
  std::span<const uint64_t> tag_hashes;
  size_t newer;  // The visits that the user's history has gained since.
};

// The size of a batch's reports and clicks.
struct ListWork {
  size_t reports = 0;
  size_t impressions = 0;
  size_t clicks = 0;
  size_t amounts = 0;
  size_t hours = 0;  // In which they are counted, for each placement apart.
  size_t new_placements = 0;
  size_t new_experiments = 0;
};

}  // namespace oteg
