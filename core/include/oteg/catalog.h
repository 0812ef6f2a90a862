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
  std::map<std::string, double> numbers;  // Such as a price.
};

// The parts of each item that SetItems replaces. The others stay as they are.
struct ItemFields {
  bool tags = true;
  bool hidden = true;
  bool expire_time = true;
  // Unless they are set, these two are replaced only if all of those above are.
  std::optional<bool> title;
  std::optional<bool> numbers;

  bool has_title() const { return title.value_or(tags && hidden && expire_time); }
  bool has_numbers() const { return numbers.value_or(tags && hidden && expire_time); }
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

// The values equal those on the wire.
enum class Reaction : uint8_t { kSeen = 1, kPassed = 2, kDisliked = 3 };

struct HistoryEntry {
  Id item;
  Reaction reaction = Reaction::kSeen;
  double weight = 0;  // A ranking model's summed engagements; otherwise a count of events.
  // Only a ranking model keeps these.
  std::optional<absl::Time> time;  // Of the latest event, to the second, if it had one.
  std::vector<std::string> types;  // Of all the events. The latest to have one comes first.
  bool from_list = false;          // It was clicked, or passed over, in lists that were reported.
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

}  // namespace oteg
