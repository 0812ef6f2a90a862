// A log of real engagements, for measuring a ranking model.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "oteg/model.h"

namespace oteg {

// It is read from STEM.csv, which has a header and the columns user and item, as indices, and any
// of k, time (in Unix seconds), type and tags (between bars). STEM.items.csv may give items tags, a
// title and numbers, and STEM.users.csv users tags.
struct ClickLog {
  explicit ClickLog(const std::string& stem);

  // Tells `model` of the event's user, or its item, unless that has been done.
  void DescribeUser(const Event& event, Model& model);
  void DescribeItem(const Event& event, Model& model);

  std::vector<Event> events;
  int64_t slices = 1;
  std::map<Id, Item> items;
  std::map<Id, User> users;
};

}  // namespace oteg
