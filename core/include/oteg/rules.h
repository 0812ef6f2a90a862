// How a shop steers its lists. docs/rules.md gives the order in which they apply.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "oteg/id.h"

namespace oteg {

// An item is in the range if it has the number, and that meets each bound that is set.
struct NumberRange {
  std::string name;
  std::optional<double> at_least;
  std::optional<double> above;
  std::optional<double> at_most;
  std::optional<double> below;
};

// An item passes if it meets every part. A name matches a tag or a label.
struct TagFilter {
  std::vector<std::string> all;
  std::vector<std::string> any;  // One of these, unless it is empty.
  std::vector<std::string> none;
  std::vector<NumberRange> numbers;
  bool catalogued = false;  // Only items that SetItems or EditItems has named.
};

// Multiplies the chance of each item that passes `filter` by `factor`, and by number ^ power if the
// item has that number.
struct Boost {
  TagFilter filter;
  double factor = 1;
  std::string number;
  double power = 1;
};

struct Pin {
  Id item;
  int64_t place = 1;  // From 1, counted over all pages.
};

// On one page, at most `most` items share any tag or label that starts with `family`.
struct Cap {
  std::string family;
  int64_t most = 1;
};

// Leaves out what the user has engaged with, or else what they have been shown.
struct Exclusion {
  std::vector<std::string> types;        // Of the engagements; any if empty.
  std::optional<absl::Duration> within;  // Before the list's time; ever by default.
  bool shown = false;
};

struct ListRules {
  std::vector<Boost> boosts;
  std::vector<Pin> pins;
  std::vector<Cap> caps;
  std::vector<Exclusion> exclusions;
};

// What a model stores for one placement. It applies to every list that is asked for there.
struct PlacementRules {
  std::string name;
  int64_t count = 0;  // For a query whose own is zero; 10 if this is too.
  TagFilter filter;
  std::vector<Id> excluded;
  ListRules rules;
};

struct PlacementChanges {
  std::vector<PlacementRules> set;   // Each replaces any of its name.
  std::vector<std::string> removed;  // These go first,
  bool remove_others = false;        // or all do.
};

}  // namespace oteg
