// What the columns of a table mean.
#pragma once

#include <optional>
#include <vector>

#include "files/table_layout.h"

namespace oteg {

struct Columns {
  size_t user = 0;
  size_t item = 0;
  std::optional<size_t> value;
  std::optional<size_t> event;  // Its type, which may have a weight.
  std::vector<size_t> time;     // The parts of one, from the largest on.
  std::vector<size_t> context;
  std::vector<size_t> tags;
  bool ids_are_indices = false;     // They are headed i and j.
  bool context_is_index = false;    // It is headed k.
  std::vector<size_t> other_users;  // In turn, for a row with no id in `user`.
  std::optional<size_t> guest;      // One that might serve so, and has not been named.
  std::optional<size_t> request_id;
  bool shares_request_ids = false;  // There is such a column, and it is not used.
  std::optional<size_t> quantity;   // One that is not the value.
};

// Fails, naming the flag that settles it, if a column that is needed is absent or in doubt.
absl::StatusOr<Columns> ChooseColumns(const TableLayout& layout, const FileOptions& options);

struct ItemColumns {
  size_t item = 0;
  std::vector<size_t> tags;
  std::optional<size_t> hidden;
  std::vector<size_t> available;
  std::optional<size_t> expire_time;
  std::optional<size_t> title;
  std::vector<size_t> numbers;
  std::vector<size_t> labels;
};

// The same for a table of items, which needs the item's column and at least one other.
absl::StatusOr<ItemColumns> ChooseItemColumns(const TableLayout& layout,
                                              const FileOptions& options);

}  // namespace oteg
