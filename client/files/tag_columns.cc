#include "files/tag_columns.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "files/column_names.h"
#include "oteg/limits.h"
#include "oteg/text.h"

namespace oteg {
namespace {

// As MovieLens and databases write it. Not "NA", which may well be a tag.
constexpr std::array<std::string_view, 7> kNoTag = {
    "", "(no genres listed)", "NULL", "null", "\\N", "NaN", "#N/A"};

// The entries of a list as JSON, Python, NumPy, R or PostgreSQL write one, if `text` is that.
std::optional<Fields> EntriesOfList(std::string_view text) {
  if (text.starts_with("c(")) text.remove_prefix(1);
  const bool is_list = text.size() > 1 && ((text.front() == '[' && text.back() == ']') ||
                                           (text.front() == '{' && text.back() == '}') ||
                                           (text.starts_with("(\"") && text.back() == ')'));
  if (!is_list || text.find('|') != std::string_view::npos) return std::nullopt;
  Fields entries;
  for (text = text.substr(1, text.size() - 2); !(text = Trimmed(text)).empty();) {
    const bool is_quoted = text[0] == '"' || text[0] == '\'';
    const size_t start = is_quoted ? 1 : 0;
    const size_t end = std::min(text.find(is_quoted ? text[0] : ',', start), text.size());
    entries.push_back(text.substr(start, end - start));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return entries;
}

Fields TagsIn(std::string_view field, absl::string_view separator) {
  if (std::optional<Fields> entries = EntriesOfList(field)) return *std::move(entries);
  Fields tags;
  for (const absl::string_view piece :
       absl::StrSplit(absl::string_view(field.data(), field.size()), separator))
    tags.emplace_back(piece.data(), piece.size());
  return tags;
}

}  // namespace

TagColumns::TagColumns(const TableLayout& layout, const std::vector<size_t>& columns,
                       const FileOptions& options, bool prefixed) {
  for (const size_t place : columns) {
    const std::string name = layout.NameOf(place);
    // RecBole's lists have spaces, and those of JSON have been joined by '|'.
    const bool is_spaced = name.ends_with(":token_seq") && options.tag_separator == "|";
    const bool is_bare = !prefixed || layout.header.empty() || IsListed(name, " tags tag ");
    columns_.push_back(
        {place, is_spaced ? " " : options.tag_separator,
         is_bare ? "" : absl::AsciiStrToLower(name.substr(0, name.find(':'))) + ':'});
  }
}

absl::Status TagColumns::Add(const Fields& fields, size_t most,
                             std::vector<std::string>& tags) const {
  for (const auto& [place, separator, prefix] : columns_) {
    if (separator.empty()) return Invalid("--tag-separator: must not be empty");
    for (const std::string_view written : TagsIn(fields[place], separator)) {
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
