#include "files/table_layout.h"

#include <algorithm>
#include <array>
#include <map>
#include <span>

#include "files/numbers.h"
#include "files/record_reader.h"
#include "oteg/status.h"

namespace oteg {
namespace {

constexpr size_t kSampleRows = 1000;
constexpr size_t kColumnsWithValue = 3;
constexpr size_t kColumnsOfClicks = 2;
constexpr size_t kMostTitleRows = 50;
// In order of preference: a file split by any of the first may have commas and spaces in its
// fields.
constexpr std::array<std::string_view, 6> kDelimiters = {"::", "\t", ";",
                                                         "|",  ",",  kBlankDelimiter};

struct Line {
  int64_t number;
  Record fields;  // Without empty ones at the end.
  size_t width;   // With them.
};

struct Split {
  std::string_view delimiter;
  std::vector<Line> lines;
  size_t width = 0;  // The commonest.
  double fit = 0;    // The share of the lines that have it.
};

Split SplitBy(std::string_view text, bool whole, std::string_view delimiter,
              size_t fewest_columns) {
  const auto source = [&text](std::string& out) {
    out += text;
    return !std::exchange(text, {}).empty();
  };
  RecordReader reader(source, std::string(delimiter));
  Split split{delimiter};
  while (split.lines.size() < kSampleRows && reader.Next().value_or(false)) {
    Line line{
        reader.line(), {reader.fields().begin(), reader.fields().end()}, reader.fields().size()};
    while (line.fields.back().empty()) line.fields.pop_back();
    if (delimiter == kBlankDelimiter) line.width = line.fields.size();
    split.lines.push_back(std::move(line));
  }
  if (!whole && !split.lines.empty()) split.lines.pop_back();
  std::map<size_t, size_t> counts;
  for (const Line& line : split.lines) {
    // Words between spaces are prose, unless one of them is a number.
    const bool is_prose =
        delimiter == kBlankDelimiter && std::ranges::none_of(line.fields, IsNumber);
    if (line.width >= fewest_columns && !is_prose) ++counts[line.width];
  }
  for (const auto& [width, count] : counts) {
    const double fit = static_cast<double>(count) / static_cast<double>(split.lines.size());
    if (fit <= split.fit) continue;
    split.width = width;
    split.fit = fit;
  }
  return split;
}

// A later delimiter must fit clearly better to win.
Split BestSplit(std::string_view text, bool whole, const FileOptions& options,
                size_t fewest_columns) {
  if (!options.delimiter.empty()) return SplitBy(text, whole, options.delimiter, fewest_columns);
  Split best;
  for (const std::string_view delimiter : kDelimiters) {
    Split split = SplitBy(text, whole, delimiter, fewest_columns);
    if (split.fit > 1.5 * best.fit) best = std::move(split);
  }
  return best;
}

// One stray mark in each row would pass for two columns, so a split into more is preferred.
Split ChooseSplit(std::string_view text, bool whole, const FileOptions& options) {
  Split wide = BestSplit(text, whole, options, kColumnsWithValue);
  if (options.value_column == ValueColumn::kRequired) return wide;
  Split narrow = BestSplit(text, whole, options, kColumnsOfClicks);
  return narrow.fit > 1.5 * wide.fit || wide.delimiter == kBlankDelimiter ? narrow : wide;
}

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

// The first line that names columns; else the one above the first row, if it is all words.
const Line* FindHeader(std::span<const Line> lines, size_t width, const FileOptions& options) {
  for (size_t at = 0; at < std::min(lines.size(), kMostTitleRows); ++at) {
    const Record& fields = lines[at].fields;
    if (fields.size() < std::min(width, kColumnsWithValue)) continue;
    const bool has_data = std::ranges::any_of(fields, IsDatum);
    const auto names = std::ranges::count_if(
        fields, [&](const std::string& field) { return IsColumnName(field, options); });
    const bool fits =
        lines[at].width == width || fields.size() == width || fields.size() + 1 == width;
    if (fits && names >= (has_data ? 3 : 2)) return &lines[at];
    // Clicks may be all words, so that only a known name marks their header.
    const bool may_be_clicks = options.value_column != ValueColumn::kRequired;
    if (may_be_clicks && at == 0 && fits && !has_data && names > 0) return &lines[at];
    if (!has_data || lines[at].width != width) continue;
    // Among ids that are words, one that is a number does not make a header of the row above it.
    if (may_be_clicks && !HasColumnOfData(lines.subspan(at), width)) return nullptr;
    const Line* above = at > 0 ? &lines[at - 1] : nullptr;
    const bool is_header = above != nullptr && above->width == width &&
                           above->fields.size() >= fields.size() &&
                           std::ranges::none_of(above->fields, IsDatum);
    return is_header ? above : nullptr;
  }
  return nullptr;
}

// With no header to mark the table's top, a line that might be a broken row is not passed over.
bool IsTitle(const Line& line, size_t width) {
  const auto is_word = [](const std::string& field) { return !field.empty() && !IsDatum(field); };
  return line.fields[0].starts_with('#') || (line.fields.size() == 1 && is_word(line.fields[0])) ||
         (line.fields.size() < std::min(width, kColumnsWithValue) &&
          std::ranges::all_of(line.fields, is_word));
}

}  // namespace

std::string TableLayout::NameOf(size_t column) const {
  return column < header.size() && !header[column].empty() ? header[column]
                                                           : fmt::format("column {}", column + 1);
}

absl::StatusOr<TableLayout> DetectLayout(std::string_view text, bool whole,
                                         const FileOptions& options) {
  if (text.find_first_not_of(" \t\r\n") == std::string_view::npos) return Invalid("it is empty");
  Split split = ChooseSplit(text, whole, options);
  if (split.fit == 0) {
    return Invalid(
        "it has no rows of at least {} split by a comma, tab, semicolon, '|', '::' or spaces; name "
        "another with --delimiter",
        options.value_column == ValueColumn::kRequired ? "three columns (user, item and value)"
                                                       : "two columns (user and item)");
  }
  // A header may be written as a comment.
  for (Line& line : split.lines) {
    if (line.fields.size() <= split.width || line.fields[0] != "#") continue;
    line.fields.erase(line.fields.begin());
    --line.width;
  }
  const Line* header = FindHeader(split.lines, split.width, options);
  auto first_row = std::ranges::find_if_not(
      split.lines, [&](const Line& line) { return IsTitle(line, split.width); });
  TableLayout layout{.delimiter = std::string(split.delimiter)};
  if (header != nullptr) {
    first_row = split.lines.begin() + (header - split.lines.data()) + 1;
    layout.header = header->fields;
    layout.width = header->fields.size();
  }
  layout.title_lines = first_row - split.lines.begin() - (header != nullptr ? 1 : 0);
  if (first_row != split.lines.begin()) layout.first_line = std::prev(first_row)->number + 1;
  if (first_row != split.lines.end()) layout.first_line = first_row->number;
  for (auto line = first_row; line != split.lines.end(); ++line) {
    if (header == nullptr && line->width == split.width)
      layout.width = std::max(layout.width, line->fields.size());
    layout.sample.push_back(std::move(line->fields));
  }
  return layout;
}

}  // namespace oteg
