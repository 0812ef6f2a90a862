// Events that have a list of items, such as an order's.
#pragma once

#include <string>
#include <vector>

#include "files/table_layout.h"

namespace oteg {

// Makes a row of each item in a row's list. The other keys of a JSON list's objects go with it.
class ItemLists {
 public:
  // `separator` is empty unless the items are in plain text.
  ItemLists(const TableLayout& layout, size_t item, std::string separator);

  // Whether the table has such lists.
  bool any() const { return !columns_.empty(); }
  // Moves to the first item of a row, which stays valid until the last. False if it has none.
  bool Start(const Fields& row);
  // False after the last item.
  bool Advance() { return place_ < size() && MoveTo(place_); }
  void Clear() { place_ = size(); }

  const Fields& fields() const { return fields_; }
  size_t place() const { return place_; }  // From 1.
  size_t size() const { return entries_.empty() ? 0 : entries_[0].size(); }

 private:
  bool MoveTo(size_t at);

  std::string separator_;
  std::vector<size_t> columns_;  // The item's is first.
  std::vector<Fields> entries_;  // For each of those.
  Fields fields_;
  size_t place_ = 0;
};

// Fails if the item's column seems to hold lists, and no flag says how to split them.
absl::Status CheckOneItemEach(const TableLayout& layout, size_t item, const FileOptions& options);

}  // namespace oteg
