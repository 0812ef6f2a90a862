// Where in a text its table is, and how it is written.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "files/file_options.h"
#include "files/records.h"

namespace oteg {

inline constexpr size_t kSampleRows = 1000;

enum class TableFormat : uint8_t { kDelimited, kJsonLines, kMatrixMarket };

struct TableLayout {
  std::string delimiter;
  Record header;               // Empty if there is none, or if it only numbers the columns.
  size_t width = 0;            // The columns in a row, without empty ones at the end.
  int64_t title_lines = 0;     // Lines of text above the table.
  int64_t first_line = 1;      // No row starts before it.
  std::vector<Record> sample;  // The first rows.
  TableFormat format = TableFormat::kDelimited;
  bool has_index = false;  // The first column only labels the rows, as pandas' does.
  bool is_tensor = false;  // FROSTT's: indices, and then a value.
  std::string first_title;
  std::string doubt;  // What the user should know of how the top was read.
  Record top;         // The header as it was written, even if it only numbers the columns.

  // As where files have been joined.
  bool RepeatsTop(const Fields& fields) const;
  // Whether it holds JSON's lists; see kListMark.
  bool HasLists(size_t column) const;
  // "rating", or "column 3".
  std::string NameOf(size_t column) const;
  // The column's fields in the sample, but for missing ones. A list gives its entries.
  Fields ValuesOf(size_t column) const;
};

// These read delimited text: of events, and of items. `text` is whole lines from the start of the
// file, and `whole` says whether it is all of it.
absl::StatusOr<TableLayout> DetectLayout(std::string_view text, bool whole,
                                         const FileOptions& options);
absl::StatusOr<TableLayout> DetectItemLayout(std::string_view text, bool whole,
                                             const FileOptions& options);

}  // namespace oteg
