// The questions that a model takes, and its answers.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/time/time.h"

namespace oteg {

// A user or an item: missing, a 0-based index, or a key.
using Id = std::variant<std::monostate, int64_t, std::string>;
// A slice: missing (only when d = 1), a 0-based index, a context label, or a time.
using Slice = std::variant<std::monostate, int64_t, std::string, absl::Time>;

// A key as it is, an index in decimal, or nothing.
inline std::string TextOf(const Id& id) {
  if (const auto* index = std::get_if<int64_t>(&id)) return std::to_string(*index);
  const auto* key = std::get_if<std::string>(&id);
  return key != nullptr ? *key : "";
}

struct Cell {
  Id user;
  Id item;
  Slice slice;
};

// Feedback on one cell. Exactly one of `gradient` and `value` is set, except that a ranking model
// takes no gradient, and takes an event with no value as a click.
struct Event {
  Cell cell;
  // Of the caller's loss, at the prediction. Under logistic loss, with respect to the logit.
  std::optional<double> gradient;
  // What was observed. To a ranking model, above 0 is an engagement of that weight, 0 is an item
  // shown and passed over, and below 0 is a dislike.
  std::optional<double> value;
  // The prediction that a late gradient was taken at.
  std::optional<double> served;
  // If not empty, a repeat of this event is answered without being learnt again.
  std::string request_id;
};

struct Prediction {
  double value = 0;
  // No feedback has named this user, or this item, so the tensor adds nothing to the value.
  bool unknown_user = false;
  bool unknown_item = false;
};

struct FeedbackResult {
  double prediction = 0;  // Before learning.
  int64_t step = 0;       // Events learnt, this one included.
  bool duplicate = false;
};

struct RecommendQuery {
  Id user;
  Slice slice;
  int64_t count = 10;
  std::vector<Id> candidates;  // Empty means every item.
  std::vector<Id> excluded;

  // The rest is for ranking models, where `user` may be missing.
  // Items just seen, oldest first: taken as the end of the user's history, but not learnt.
  std::vector<Id> recent;
  bool exclude_seen = false;  // Leaves out the user's history, and `recent`.
  bool explain = false;       // Gives each item its reasons.
};

// Why an item was recommended.
struct Reasons {
  std::vector<Id> led_by;   // Up to three recent items that others took with it, strongest first.
  bool trending = false;    // It is popular at present.
  bool in_history = false;  // The user has engaged with it before.
};

struct ScoredItem {
  Id item;
  double value = 0;
  bool unknown_item = false;
  std::optional<Reasons> reasons;
};

struct Recommendation {
  std::vector<ScoredItem> items;  // Best first; equal values in order of id.
  bool unknown_user = false;
};

}  // namespace oteg
