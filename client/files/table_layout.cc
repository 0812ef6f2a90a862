#include "files/table_layout.h"

#include <algorithm>
#include <set>
#include <span>

#include "absl/strings/ascii.h"
#include "files/column_look.h"
#include "files/column_names.h"
#include "files/delimiter.h"
#include "files/numbers.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

// Fewer rows show too little of what is usual in a column.
constexpr size_t kTellingRows = 5;

using Lines = std::span<const Line>;

bool IsDatum(const std::string& field) {
  return IsNumber(field) || (!field.empty() && IsMissing(field));
}

bool HasColumnOfData(std::span<const Line> lines, size_t width) {
  for (size_t column = 0; column < width; ++column) {
    const auto has_word = [&](const Line& line) {
      return line.width == width && column < line.fields.size() && !IsDatum(line.fields[column]);
    };
    if (10 * std::ranges::count_if(lines, has_word) < std::ssize(lines)) return true;
  }
  return false;
}

void AddValue(const Record& row, size_t column, Fields& values) {
  if (column >= row.size()) return;
  for (const std::string_view entry : EntriesOf(row[column])) {
    if (!IsMissing(entry)) values.push_back(entry);
  }
}

Fields ValuesOf(Lines lines, size_t column) {
  Fields values;
  for (const Line& line : lines) AddValue(line.fields, column, values);
  return values;
}

// A word that comes again in its column, such as "click", is a value there and no name.
int64_t NamesIn(Lines lines, const FileOptions& options) {
  int64_t names = 0;
  for (size_t column = 0; column < lines[0].fields.size(); ++column) {
    const std::string& field = lines[0].fields[column];
    const auto repeats = [&](const Line& line) {
      return column < line.fields.size() && line.fields[column] == field &&
             line.fields != lines[0].fields;
    };
    names += IsColumnName(field, options) ? 1 : 0;
    if (IsEventWord(field) && std::ranges::any_of(lines.subspan(1), repeats)) --names;
  }
  return names;
}

// Above the rows, the last line with the most names of columns, since a title may list some too.
// Else the line above the first row, if it is all words.
const Line* FindHeader(Lines lines, size_t width, const FileOptions& options) {
  const Line* best = nullptr;
  int64_t most_names = 0;
  for (size_t at = 0; at < std::min(lines.size(), kMostTitleRows); ++at) {
    const Record& fields = lines[at].fields;
    if (fields.size() + 1 < width && fields.size() < 3) continue;
    const bool has_data = std::ranges::any_of(fields, IsDatum);
    const int64_t names = NamesIn(lines.subspan(at), options);
    const bool fits =
        lines[at].width == width || fields.size() == width || fields.size() + 1 == width;
    // Clicks may be all words, so that only a known name marks their header.
    const bool may_be_clicks = !options.needs_value();
    const int64_t enough = has_data ? 3 : (may_be_clicks && at == 0 && fields.size() > 1 ? 1 : 2);
    if (fits && names >= std::max(enough, most_names) &&
        (best == nullptr || best->fields != fields)) {
      best = &lines[at];
      most_names = names;
      continue;
    }
    if (lines[at].width != width) continue;
    if (best != nullptr) return best;
    // A title may end in a year.
    if (!has_data || (at + 1 < lines.size() && NamesIn(lines.subspan(at + 1), options) > 1))
      continue;
    // Among ids that are words, one that is a number does not make a header of the row above it.
    if (may_be_clicks && !HasColumnOfData(lines.subspan(at), width)) return nullptr;
    const Line* above = at > 0 ? &lines[at - 1] : nullptr;
    const bool is_header = above != nullptr && above->width == width &&
                           above->fields.size() >= fields.size() &&
                           std::ranges::none_of(above->fields, IsDatum);
    return is_header ? above : nullptr;
  }
  return best;
}

// In how many ways the first line is unlike all the rows below it.
int Oddities(Lines lines, size_t width) {
  const Line& line = lines[0];
  const Lines rows = lines.subspan(std::min<size_t>(lines.size() / 4 + 1, 5));
  if (rows.size() < kTellingRows) return 0;
  const auto is_prose = [](const Line& each) { return each.raw.find(", ") != std::string::npos; };
  int oddities = (line.width != width ? 1 : 0) +
                 (is_prose(line) && std::ranges::none_of(rows, is_prose) ? 1 : 0);
  for (size_t column = 0; column < std::min(width, line.fields.size()); ++column) {
    const ColumnLook look(ValuesOf(rows, column));
    // A title has no rating.
    if (column >= 2 && line.width == width && !is_prose(line) && look.MayHold(line.fields[column]))
      return 0;
    oddities += look.IsOdd(line.fields[column]) ? 1 : 0;
  }
  return oddities;
}

// With no header to mark the table's top, a line that might be a broken row is not passed over.
bool IsTitle(Lines lines, size_t width) {
  const Record& fields = lines[0].fields;
  const auto is_word = [](const std::string& field) { return !field.empty() && !IsDatum(field); };
  const bool is_comment = (fields[0].starts_with('#') || fields[0].starts_with('%')) &&
                          (lines[0].width != width || lines.size() == 1 ||
                           !lines.back().fields[0].starts_with(fields[0][0]));
  return is_comment ||
         (fields.size() < std::min<size_t>(width, 3) && std::ranges::all_of(fields, is_word)) ||
         (is_word(fields[0]) && Oddities(lines, width) > 1);
}

// "0,1,2" as pandas has it, "V1,V2,V3" as R has, or "_c0,_c1,_c2"; perhaps after an index's blank.
bool CountsUp(const Record& fields) {
  const size_t skipped = IsIndexName(fields[0]) ? 1 : 0;
  if (fields.size() < skipped + 2) return false;
  const std::string& first = fields[skipped];
  if (!first.ends_with('0') && !(first.ends_with('1') && first.size() > 1)) return false;
  const std::string stem = first.substr(0, first.size() - 1);
  if (std::ranges::any_of(stem, absl::ascii_isdigit)) return false;
  for (size_t at = skipped; at < fields.size(); ++at) {
    if (fields[at] != stem + std::to_string(at - skipped + (first.back() - '0'))) return false;
  }
  return true;
}

// pandas keeps the numbers of columns that have been dropped or moved.
bool NumbersColumns(Lines lines) {
  const Record& fields = lines[0].fields;
  if (CountsUp(fields)) return true;
  const auto is_small = [](const std::string& field) {
    return field.size() <= 2 && ParseInteger(field);
  };
  const auto names = std::ranges::find_if_not(fields, IsIndexName);
  const std::set<std::string> distinct(names, fields.end());
  if (distinct.size() < 2 || std::ssize(distinct) != fields.end() - names ||
      !std::ranges::all_of(distinct, is_small) || lines.size() <= kTellingRows)
    return false;
  const auto has_words = [&](size_t column) {
    return std::ranges::none_of(ValuesOf(lines.subspan(1), column), IsNumber);
  };
  return names != fields.begin() ? ColumnLook(ValuesOf(lines.subspan(1), 0)).IsVaried()
                                 : has_words(0) && has_words(1);
}

// User 0 may well have rated item 1 with a 2.
bool MayBeRow(Lines lines) {
  for (size_t column = 0; column < lines[0].fields.size(); ++column) {
    if (!ColumnLook(ValuesOf(lines.subspan(1), column)).MayHold(lines[0].fields[column]))
      return false;
  }
  return true;
}

// Sets what the layout has of titles and a header, and returns the rows below them.
Lines ReadTop(Lines lines, size_t width, const FileOptions& options, TableLayout& layout) {
  const Line* header = options.has_header == false ? nullptr : FindHeader(lines, width, options);
  // Words that name nothing, above rows that they are unlike, are a title that happens to fit.
  if (header != nullptr && header->raw.find(", ") != std::string::npos && !options.has_header &&
      NamesIn({header, 1}, options) < 2 && header != &lines.back() &&
      header[1].raw.find(", ") == std::string::npos && options.user.empty())
    header = nullptr;
  Lines rest = header != nullptr ? lines.subspan(header - lines.data()) : lines;
  while (header == nullptr && !rest.empty() && !NumbersColumns(rest) && IsTitle(rest, width))
    rest = rest.subspan(1);
  layout.title_lines = rest.data() - lines.data();
  layout.first_title = lines[0].raw;
  if (rest.empty() || options.has_header == false) return rest;
  const bool is_numbered = NumbersColumns(rest);
  if (header == nullptr && !options.has_header) {
    if (!is_numbered) return rest;
    if (MayBeRow(rest)) {
      layout.doubt =
          fmt::format("line {}, {}, is taken as a row; --header says that it is a header",
                      rest[0].number, Quoted(rest[0].raw));
      return rest;
    }
  }
  layout.top = rest[0].fields;
  layout.has_index = IsIndexName(rest[0].fields[0]);
  if (!is_numbered) layout.header = rest[0].fields;
  return rest.subspan(1);
}

// R writes no name above its labels of the rows.
void AllowForRowLabels(TableLayout& layout) {
  const auto is_wider = [&](const Record& row) { return row.size() == layout.header.size() + 1; };
  if (layout.sample.empty() ||
      2 * std::ranges::count_if(layout.sample, is_wider) <= std::ssize(layout.sample) ||
      !ColumnLook(layout.ValuesOf(0)).counts_rows)
    return;
  layout.header.insert(layout.header.begin(), "");
  layout.width = layout.header.size();
}

absl::Status NoTable(std::string_view text, bool whole, const FileOptions& options) {
  if (options.needs_value() && ChooseSplit(text, whole, options, false).fit > 0.5) {
    return Invalid(
        "it has two columns, but this model takes three columns (user, item and value); for a log "
        "of clicks, give the model --loss ranking");
  }
  return Invalid(
      "it has no rows of at least {} split by a comma, tab, semicolon, '|', '::' or spaces; name "
      "another with --delimiter",
      options.needs_value() ? "three columns (user, item and value)"
                            : "two columns (user and item)");
}

}  // namespace

std::string TableLayout::NameOf(size_t column) const {
  return column < header.size() && !header[column].empty() ? header[column]
                                                           : fmt::format("column {}", column + 1);
}

bool TableLayout::RepeatsTop(const Fields& fields) const {
  if (top.empty() || fields.size() < top.size() ||
      !std::equal(top.begin(), top.end(), fields.begin()))
    return false;
  // Where the columns are only numbered, a row may have those numbers.
  return !header.empty() || !IsNumber(top[0]) || !ColumnLook(ValuesOf(0)).numbers;
}

bool TableLayout::HasLists(size_t column) const {
  return std::ranges::any_of(sample, [column](const Record& row) {
    return column < row.size() && row[column].starts_with(kListMark);
  });
}

Fields TableLayout::ValuesOf(size_t column) const {
  Fields values;
  for (const Record& row : sample) AddValue(row, column, values);
  return values;
}

absl::StatusOr<TableLayout> DetectLayout(std::string_view text, bool whole,
                                         const FileOptions& options) {
  Split split = ChooseSplit(text, whole, options, options.needs_value());
  if (split.fit == 0) return NoTable(text, whole, options);
  // A header may be written as a comment.
  for (Line& line : split.lines) {
    if (line.fields.size() <= split.width || line.fields[0] != "#") continue;
    line.fields.erase(line.fields.begin());
    --line.width;
  }
  TableLayout layout{.delimiter = std::string(split.delimiter)};
  const Lines rows = ReadTop(split.lines, split.width, options, layout);
  layout.first_line = rows.empty() ? split.lines.back().number + 1 : rows[0].number;
  layout.width = layout.header.size();
  for (const Line& line : rows) {
    if (layout.header.empty() && line.width == split.width)
      layout.width = std::max(layout.width, line.fields.size());
    layout.sample.push_back(line.fields);
  }
  if (!layout.header.empty()) AllowForRowLabels(layout);
  return layout;
}

}  // namespace oteg
