#include "files/tag_columns.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "files/cell_lists.h"
#include "files/column_names.h"
#include "oteg/limits.h"
#include "oteg/text.h"

namespace oteg {
namespace {

// As MovieLens and databases write it. Not "NA", which may well be a tag.
constexpr std::array<std::string_view, 7> kNoTag = {
    "", "(no genres listed)", "NULL", "null", "\\N", "NaN", "#N/A"};

// RecBole's lists have spaces.
std::string SeparatorOfTags(const TableLayout& layout, size_t column, const Note& note) {
  if (layout.NameOf(column).ends_with(":token_seq")) return " ";
  const Fields values = layout.ValuesOf(column);
  const auto is_plain_list = [](std::string_view field) {
    return SplitCell(field, "|") != Fields{field};
  };
  if (layout.HasLists(column) || std::ranges::any_of(values, is_plain_list)) return "|";
  // A column that is headed so has lists, even if the sample has few.
  const auto has_comma = [](std::string_view field) { return field.find(',') != kNone; };
  const std::string_view shown =
      IsListed(layout.NameOf(column), " tags keywords ") && std::ranges::any_of(values, has_comma)
          ? ","
          : SeparatorShownBy(values, ",;");
  if (shown.empty()) return "|";
  note(fmt::format("splitting {} at each '{}' (--tag-separator names another mark)",
                   Quoted(layout.NameOf(column)), shown));
  return std::string(shown);
}

}  // namespace

TagColumns::TagColumns(const TableLayout& layout, const std::vector<size_t>& columns,
                       const FileOptions& options, bool prefixed, const Note& note) {
  for (const size_t place : columns) {
    const std::string name = layout.NameOf(place);
    const bool is_bare = !prefixed || layout.header.empty() || IsListed(name, " tags tag ");
    columns_.push_back(
        {place,
         options.tag_separator ? *options.tag_separator : SeparatorOfTags(layout, place, note),
         is_bare ? "" : absl::AsciiStrToLower(name.substr(0, name.find(':'))) + ':'});
  }
}

absl::Status TagColumns::Add(const Fields& fields, size_t most,
                             std::vector<std::string>& tags) const {
  for (const auto& [place, separator, prefix] : columns_) {
    if (separator.empty()) return Invalid("--tag-separator: must not be empty");
    for (const std::string_view written : SplitCell(fields[place], separator)) {
      if (std::ranges::count(kNoTag, Trimmed(written)) > 0) continue;
      std::string tag = prefix + std::string(Trimmed(written));
      if (std::ranges::count(tags, tag) > 0) continue;
      if (tag.size() > kMaxTagBytes) {
        return Invalid("tag = {}: is over {} bytes; --tag-separator says what stands between tags",
                       Quoted(tag), kMaxTagBytes);
      }
      if (tags.size() == most) return Invalid("has over {} tags", most);
      tags.push_back(std::move(tag));
    }
  }
  return absl::OkStatus();
}

}  // namespace oteg
