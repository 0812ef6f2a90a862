#include <algorithm>
#include <span>

#include "files/column_names.h"
#include "files/delimiter.h"
#include "oteg/status.h"

namespace oteg {
namespace {

TableLayout LayoutFrom(const Split& split, size_t titles, bool has_header) {
  const Line& top = split.lines[titles];
  TableLayout layout = {.delimiter = std::string(split.delimiter),
                        .header = has_header ? top.fields : Record(),
                        .width = has_header ? top.fields.size() : top.width,
                        .title_lines = static_cast<int64_t>(titles),
                        .first_line = top.number + (has_header ? 1 : 0)};
  layout.top = layout.header;
  layout.first_title = split.lines[0].raw;
  for (size_t at = titles + (has_header ? 1 : 0); at < split.lines.size(); ++at)
    layout.sample.push_back(split.lines[at].fields);
  return layout;
}

int64_t ItemNamesIn(const Line& line, const FileOptions& options) {
  const auto is_name = [&](const std::string& field) { return IsItemColumnName(field, options); };
  return line.fields.size() < 2 ? 0 : std::ranges::count_if(line.fields, is_name);
}

}  // namespace

// The header is the row near the top with the most names of columns, under any delimiter. With
// none, the table starts at once, and its delimiter is the first that splits that row.
absl::StatusOr<TableLayout> DetectItemLayout(std::string_view text, bool whole,
                                             const FileOptions& options) {
  // No '|': that is what stands between tags.
  std::vector<std::string_view> delimiters = {"::", "\t", ";", ","};
  if (!options.delimiter.empty()) delimiters = {options.delimiter};
  TableLayout layout;
  int64_t most_names = options.has_header == false ? INT64_MAX : 0;
  for (const std::string_view delimiter : delimiters) {
    const Split split = SplitBy(text, whole, delimiter, options.quoting, 2);
    const std::vector<Line>& lines = split.lines;
    if (!lines.empty() && lines[0].width > 1 && layout.width == 0)
      layout = LayoutFrom(split, 0, options.has_header == true);
    for (size_t at = 0; at < std::min(lines.size(), kMostTitleRows); ++at) {
      const int64_t names = ItemNamesIn(lines[at], options);
      // Further down, one such word may be a title or a tag. A title may list the columns too.
      if (names <= std::max<int64_t>(most_names, at == 0 ? 0 : 1) ||
          (at + 1 < lines.size() &&
           ItemNamesIn(lines[at + 1], options) >= std::max<int64_t>(names, 2)))
        continue;
      most_names = names;
      layout = LayoutFrom(split, at, true);
      if (names > 1) break;
    }
  }
  if (layout.width > 0) return layout;
  return Invalid(
      "it has no rows of at least two columns (an id and tags) split by a comma, tab, semicolon or "
      "'::'; name another with --delimiter");
}

}  // namespace oteg
