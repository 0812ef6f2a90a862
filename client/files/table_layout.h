// Works out, from the start of a text file, where its table is and what its columns mean.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "files/file_options.h"

namespace oteg {

using Record = std::vector<std::string>;

struct TableLayout {
  std::string delimiter;
  Record header;               // Empty if there is none.
  size_t width = 0;            // The columns in a row, without empty ones at the end.
  int64_t title_lines = 0;     // Lines of text above the table.
  int64_t first_line = 1;      // No row starts before it.
  std::vector<Record> sample;  // The first rows.

  // "rating", or "column 3".
  std::string NameOf(size_t column) const;
};

// `text` is the start of the file, and `whole` says whether it is all of it.
absl::StatusOr<TableLayout> DetectLayout(std::string_view text, bool whole,
                                         const FileOptions& options);

struct Columns {
  size_t user = 0;
  size_t item = 0;
  std::optional<size_t> value;
  std::optional<size_t> time;
  std::vector<size_t> context;
  bool ids_are_indices = false;   // They are headed i and j.
  bool context_is_index = false;  // It is headed k.
};

// Fails, naming the flag that settles it, if a column that is needed is absent or in doubt.
absl::StatusOr<Columns> ChooseColumns(const TableLayout& layout, const FileOptions& options);

struct ItemColumns {
  size_t item = 0;
  std::vector<size_t> tags;
  std::optional<size_t> hidden;
  std::optional<size_t> expire_time;
};

// The same for a table of items, which needs the item's column and at least one other.
absl::StatusOr<ItemColumns> ChooseItemColumns(const TableLayout& layout,
                                              const FileOptions& options);
bool IsItemColumnName(std::string_view name, const FileOptions& options);

// Whether `name` is one that ChooseColumns knows, or one that `options` gives.
bool IsColumnName(std::string_view name, const FileOptions& options);

}  // namespace oteg
