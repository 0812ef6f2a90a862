#include "files/item_lists.h"

#include <algorithm>

#include "files/cell_lists.h"
#include "files/column_names.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

ItemLists::ItemLists(const TableLayout& layout, size_t item, std::string separator)
    : separator_(std::move(separator)) {
  if (separator_.empty() && !layout.HasLists(item)) return;
  if (separator_.empty()) separator_ = kListMark;
  columns_ = {item};
  const std::string name = layout.NameOf(item);
  for (size_t column = 0; column < layout.header.size() && !ListNameOf(name).empty(); ++column) {
    if (column != item && ListNameOf(layout.header[column]) == ListNameOf(name))
      columns_.push_back(column);
  }
}

bool ItemLists::Start(const Fields& row) {
  fields_ = row;
  entries_.clear();
  for (const size_t column : columns_) entries_.push_back(SplitCell(row[column], separator_));
  return MoveTo(0);
}

bool ItemLists::MoveTo(size_t at) {
  while (at < size() && entries_[0][at].empty()) ++at;
  place_ = at + 1;
  if (at == size()) return false;
  for (size_t list = 0; list < columns_.size(); ++list)
    fields_[columns_[list]] = at < entries_[list].size() ? entries_[list][at] : "";
  return true;
}

absl::Status CheckOneItemEach(const TableLayout& layout, size_t item, const FileOptions& options) {
  if (!options.item_separator.empty() || options.verbatim_ids || layout.HasLists(item))
    return absl::OkStatus();
  const Fields values = layout.ValuesOf(item);
  const auto is_bracketed = [](std::string_view field) {
    return SplitCell(field, {&kListMark, 1}) != Fields{field} && field[0] == '[';
  };
  const std::string_view separator =
      2 * std::ranges::count_if(values, is_bracketed) > std::ssize(values)
          ? ","
          : SeparatorShownBy(values, "|,; ");
  if (separator.empty()) return absl::OkStatus();
  return Invalid(
      "{} seems to hold lists of items, such as {}: give --item-separator '{}' to learn each, "
      "--item "
      "to choose another column, or --verbatim-ids if each is one id",
      Printable(layout.NameOf(item)), Quoted(std::ranges::max(values, {}, &std::string_view::size)),
      separator);
}

}  // namespace oteg
