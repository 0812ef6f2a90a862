#include "files/column_chooser.h"

#include "files/numbers.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

std::vector<size_t> ColumnChooser::Matching(
    const std::function<bool(const std::string&)>& test) const {
  std::vector<size_t> found;
  for (size_t column = 0; column < layout_.header.size(); ++column) {
    if (test(layout_.header[column])) found.push_back(column);
  }
  return found;
}

absl::StatusOr<std::optional<size_t>> ColumnChooser::Named(const Role& role,
                                                           const std::string& name) {
  if (name.empty()) return std::nullopt;
  std::vector<size_t> found = Matching([&](const std::string& each) { return each == name; });
  const int64_t number = ParseInteger(name).value_or(0);
  if (found.empty() && number >= 1 && number <= static_cast<int64_t>(layout_.width))
    found.push_back(number - 1);
  if (found.empty())
    found = Matching([&](const std::string& each) { return Folded(each) == Folded(name); });
  if (found.size() != 1) {
    return Invalid("{} {}: {}; {}", role.flag, Quoted(name),
                   found.empty() ? "there is no such column"
                                 : "several columns have that name, so give its number",
                   Listing());
  }
  // A time may also be the context.
  if (!taken_.insert(found[0]).second && role.flag != kContextRole.flag)
    return Invalid("{} {}: another flag has that column", role.flag, Quoted(name));
  return found[0];
}

absl::StatusOr<std::vector<size_t>> ColumnChooser::AllNamed(const Role& role, const Record& names) {
  std::vector<size_t> columns;
  for (const std::string& name : names) {
    OTEG_ASSIGN_OR_RETURN(const std::optional<size_t> column, Named(role, name));
    if (column) columns.push_back(*column);
  }
  return columns;
}

absl::StatusOr<std::vector<size_t>> ColumnChooser::OneOrSeveral(const Role& role,
                                                                const std::string& names) {
  const bool is_one_name = std::ranges::count(layout_.header, names) > 0;
  const Fields parts = is_one_name ? Fields{names} : PartsOf(names, ",");
  return AllNamed(role, {parts.begin(), parts.end()});
}

std::vector<size_t> ColumnChooser::Listed(std::string_view list) const {
  std::vector<size_t> found =
      Matching([&](const std::string& each) { return IsListed(each, list); });
  if (found.empty() && layout_.format == TableFormat::kJsonLines) {
    found = Matching(
        [&](const std::string& each) { return IsListed(each.substr(each.rfind('.') + 1), list); });
  }
  std::erase_if(found, [&](size_t each) {
    const std::string_view in_list = ListNameOf(layout_.header[each]);
    return taken_.contains(each) || (!in_list.empty() && !in_list.starts_with(list_in_reach_));
  });
  return found;
}

absl::Status ColumnChooser::Usual(const Role& role, std::optional<size_t>& column) {
  for (const std::string_view list : role.names) {
    if (column) break;
    const std::vector<size_t> found = Listed(list);
    if (found.size() > 1) {
      return Invalid("{} and {} could both be the {} column: choose one with {}",
                     Quoted(layout_.NameOf(found[0])), Quoted(layout_.NameOf(found[1])),
                     role.flag.substr(2), role.flag);
    }
    if (!found.empty()) column = Take(found[0]);
  }
  return absl::OkStatus();
}

std::vector<size_t> ColumnChooser::AllUsual(const Role& role) {
  std::vector<size_t> found = Listed(role.names[0]);
  taken_.insert(found.begin(), found.end());
  return found;
}

std::vector<size_t> ColumnChooser::Free() const {
  std::vector<size_t> free;
  for (size_t column = 0; column < layout_.width; ++column) {
    if (!taken_.contains(column)) free.push_back(column);
  }
  return free;
}

size_t ColumnChooser::Take(size_t column) {
  taken_.insert(column);
  return column;
}

absl::Status ColumnChooser::Require(const Role& role, std::optional<size_t> column) const {
  if (column) return absl::OkStatus();
  return Invalid("it is not clear which is the {} column: choose it with {}; {}",
                 role.flag.substr(2), role.flag, Listing());
}

std::string ColumnChooser::Listing() const {
  constexpr size_t kMostListed = 40;
  std::string names;
  for (size_t column = 0; column < std::min(layout_.width, kMostListed); ++column) {
    const Fields values = layout_.ValuesOf(column);
    names += column == 0 ? "" : ", ";
    names += layout_.header.empty()
                 ? fmt::format("{} ({})", column + 1, Quoted(values.empty() ? "" : values[0]))
                 : Quoted(layout_.NameOf(column));
  }
  return (layout_.header.empty() ? "they have no names, so the columns are " : "the columns are ") +
         names;
}

}  // namespace oteg
