#include "files/cell_lists.h"

#include <algorithm>
#include <map>
#include <set>

#include "absl/strings/ascii.h"

namespace oteg {
namespace {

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

bool AreLists(const std::set<std::string_view>& fields, std::string_view separator) {
  std::map<std::string_view, int> fields_with;
  std::set<size_t> lengths;
  size_t lists = 0;
  bool all_ids = true;
  for (const std::string_view field : fields) {
    const Fields pieces = SplitCell(field, separator);
    lengths.insert(pieces.size());
    lists += pieces.size() > 1 ? 1 : 0;
    for (const std::string_view piece : pieces) {
      ++fields_with[piece];
      all_ids &= std::ranges::any_of(piece, absl::ascii_isdigit);
    }
  }
  if (5 * lists < fields.size() || lists < 2) return false;
  if (all_ids && lengths.size() > 1) return true;
  const auto recurring =
      std::ranges::count_if(fields_with, [](auto each) { return each.second > 1; });
  // The words of titles come again too.
  return separator != " " && 3 * recurring > std::ssize(fields_with);
}

}  // namespace

Fields SplitCell(std::string_view field, std::string_view separator) {
  if (field.starts_with(kListMark)) return EntriesOf(field);
  if (std::optional<Fields> entries = EntriesOfList(field)) return *std::move(entries);
  return PartsOf(field, separator);
}

std::string_view SeparatorShownBy(const Fields& fields, std::string_view separators) {
  const std::set distinct(fields.begin(), fields.end());
  for (size_t at = 0; at < separators.size(); ++at) {
    if (AreLists(distinct, separators.substr(at, 1))) return separators.substr(at, 1);
  }
  return {};
}

}  // namespace oteg
