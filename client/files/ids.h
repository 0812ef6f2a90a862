// Ids as exports write them.
#pragma once

#include <string_view>

#include "files/table.h"
#include "oteg/config.h"
#include "oteg/event.h"

namespace oteg {

// Undoes what databases, data frames and spreadsheets do to one column of ids, or says that it
// cannot be undone.
class IdColumn {
 public:
  // The arguments outlive it. `role` is "user" or "item".
  IdColumn(std::string_view role, const TableLayout& layout, size_t column,
           const FileOptions& options, const Note& note);

  // Makes `text` the id, valid until the next call. A row without an id is bad. If ids have lost
  // digits, so that the whole file is, the error is FAILED_PRECONDITION.
  absl::Status Clean(std::string_view& text);

 private:
  absl::Status CleanNumber(std::string_view& text);

  std::string_view role_;
  const FileOptions& options_;
  const Note& note_;
  bool has_decimals_ = false;  // As versions or sizes have, so that 1.0 is not 1.
  bool has_codes_ = false;     // As countries have, so that NA is one.
  bool told_ = false;
  std::string spelt_out_;
};

// Reads a field as an id of a model's kind. It keeps the id's storage from row to row.
absl::Status SetId(IdKind kind, std::string_view role, std::string_view text, Id& id);

// SetId, for an axis of this size. It refuses what the model would.
absl::Status SetIdWithin(IdKind kind, std::optional<int64_t> size, std::string_view role,
                         std::string_view text, Id& id);

}  // namespace oteg
