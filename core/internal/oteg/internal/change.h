// What a journal records.
#pragma once

#include <variant>
#include <vector>

#include "oteg/catalog.h"
#include "oteg/event.h"
#include "oteg/results.h"

namespace oteg {

struct LearnEvents {
  std::vector<Event> events;   // Model::Prepare has resolved their slices.
  bool from_format_2 = false;  // It was journalled in format 1 or 2.
};

struct ForgetId {
  Id user;
};

struct ChangeItems {
  std::vector<Item> items;
  ItemFields fields;
  bool from_format_2 = false;
};

struct ForgetItemId {
  Id item;
  bool from_format_2 = false;
};

struct ItemEdits {
  std::vector<ItemEdit> edits;
};

struct UserMerge {
  Id visitor;
  Id account;
};

struct LiftedDislikes {
  Id user;
  std::vector<Id> items;
};

struct ChangeUsers {
  std::vector<User> users;
};

struct ShownLists {
  std::vector<ListReport> reports;
};

// One step in a model's revisions.
using Change = std::variant<LearnEvents, ForgetId, ChangeItems, ForgetItemId, ChangeUsers,
                            ShownLists, ItemEdits, PlacementChanges, UserMerge, LiftedDislikes>;

// What the change counts as towards the limits on queued work.
inline size_t EventsIn(const Change& change) {
  if (const auto* set = std::get_if<ChangeItems>(&change)) return set->items.size();
  if (const auto* set = std::get_if<ChangeUsers>(&change)) return set->users.size();
  if (const auto* edit = std::get_if<ItemEdits>(&change)) return edit->edits.size();
  if (const auto* shown = std::get_if<ShownLists>(&change)) return shown->reports.size();
  const auto* learn = std::get_if<LearnEvents>(&change);
  return learn != nullptr ? learn->events.size() : 1;
}

}  // namespace oteg
