// What a model holds about its items and users, beside what it has learnt. See docs/catalogue.md.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "oteg/event.h"

namespace oteg {

struct Item {
  Id id;
  std::vector<std::string> tags;  // Compared byte for byte. A repeat is dropped.
  bool hidden = false;
  std::optional<absl::Time> expire_time;  // From then on it is not offered. Kept to a microsecond.
  int64_t events = 0;                     // That have named it. SetItems ignores this.
  std::string title;  // A ranking model learns from its words. Filters do not see them.
  // Such as a price. A model never learns from one whose name starts with an underscore.
  std::map<std::string, double> numbers;
  // Like tags, but only for rules: a model never learns from them.
  std::vector<std::string> labels;
  bool catalogued = false;  // SetItems or EditItems has named it. SetItems ignores this.
};

// Changes some of an item's tags, labels and numbers. Removals come first.
struct ItemEdit {
  Id id;
  std::vector<std::string> add_tags;
  std::vector<std::string> remove_tags;
  std::vector<std::string> add_labels;
  std::vector<std::string> remove_labels;
  std::map<std::string, double> set_numbers;
  std::vector<std::string> remove_numbers;
};

// The parts of each item that SetItems replaces. The others stay as they are.
struct ItemFields {
  bool tags = true;
  bool hidden = true;
  bool expire_time = true;
  // Unless they are set, these are replaced only if all of those above are.
  std::optional<bool> title;
  std::optional<bool> numbers;
  std::optional<bool> labels;

  bool has_title() const { return title.value_or(tags && hidden && expire_time); }
  bool has_numbers() const { return numbers.value_or(tags && hidden && expire_time); }
  bool has_labels() const { return labels.value_or(tags && hidden && expire_time); }
};

struct PageQuery {
  int64_t size = 0;   // 100 if zero, and never over 1,000.
  std::string token;  // The next_page_token of the page before.
};

template <typename Entry>
struct Page {
  std::vector<Entry> entries;
  std::string next_page_token;  // Empty on the last page.
};

// The values equal those on the wire. Only an export has kShown: shown, and not passed over.
enum class Reaction : uint8_t { kSeen = 1, kPassed = 2, kDisliked = 3, kShown = 4 };

struct HistoryEntry {
  Id item;
  Reaction reaction = Reaction::kSeen;
  double weight = 0;  // A ranking model's summed engagements; otherwise a count of events.
  // Only a ranking model keeps these.
  std::optional<absl::Time> time;  // Of the latest event, to the second, if it had one.
  std::vector<std::string> types;  // Of all the events. The latest to have one comes first.
  bool from_list = false;          // It was clicked, or passed over, in lists that were reported.
  std::map<std::string, absl::Time> type_times;  // Of each type's latest event, if that had one.
};

struct User {
  Id id;
  // How many distinct items the history holds, of each kind. SetUsers ignores these.
  int64_t seen = 0;
  int64_t passed = 0;
  int64_t disliked = 0;
  std::vector<std::string> tags;  // Such as "country:DE". A repeat is dropped.
};

struct UserDetails {
  User user;
  Page<HistoryEntry> history;  // In the order of Reaction, and newest first within each.
};

// A click in a list, which a purchase may yet follow; or a purchase, which a refund may.
struct RecentEvent {
  Id item;  // Missing if it has left the history.
  absl::Time time;
  std::string placement;  // Empty unless one of this model's lists led to it.
  double amount = 0;      // Of a purchase, less its refunds.
};

// All that a model holds about one user.
struct UserExport : UserDetails {
  // Only the first page has these.
  std::vector<RecentEvent> recent_events;
  std::vector<float> factors;  // Their row of the tensor, if the engine is the factored one.
};

// Asks for the users who are most likely to take one item. For a ranking model.
struct AudienceQuery {
  Id item;
  int64_t count = 10;
  std::vector<std::string> user_tags;  // Only users who have all of these.
  bool exclude_seen = false;           // Leaves out those who have engaged with it.
  Slice slice;
  std::optional<absl::Time> time;
  std::string page_token;
};

struct ScoredUser {
  Id user;
  double value = 0;  // The logarithm of a chance, up to a constant.
};

// A user, and the token of a page that starts with them.
struct UserAt {
  Id id;
  std::string page_token;
};

// One user's part of the lists in bulk.
struct UserList {
  Id user;
  Recommendation list;
};

}  // namespace oteg
