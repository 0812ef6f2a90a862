#pragma once

#include <functional>
#include <optional>
#include <set>

#include "files/column_names.h"
#include "files/table_layout.h"

namespace oteg {

// The columns of a table of events, as far as they have been chosen.
struct Choice {
  std::optional<size_t> user;
  std::optional<size_t> item;
  std::optional<size_t> value;
  std::optional<size_t> event;
  std::vector<size_t> time;
  std::vector<size_t> context;
};

// Hands out each of a table's columns once.
class ColumnChooser {
 public:
  explicit ColumnChooser(const TableLayout& layout) : layout_(layout) {}

  // The column that a flag names, if it was given.
  absl::StatusOr<std::optional<size_t>> Named(const Role& role, const std::string& name);
  absl::StatusOr<std::vector<size_t>> AllNamed(const Role& role, const Record& names);
  // The same, for one name or several between commas.
  absl::StatusOr<std::vector<size_t>> OneOrSeveral(const Role& role, const std::string& names);
  // Fills `column`, if it is empty, with the one that has a usual name.
  absl::Status Usual(const Role& role, std::optional<size_t>& column);
  // Takes every free column that has a usual name.
  std::vector<size_t> AllUsual(const Role& role);
  // The free columns whose names are in `list`. A nested key goes by its last part, failing that.
  std::vector<size_t> Listed(std::string_view list) const;
  // That passes over the keys of objects in lists, but for those of lists whose names start so.
  void Reach(std::string_view list_name) { list_in_reach_ = list_name; }

  std::vector<size_t> Free() const;
  size_t Take(size_t column);

  // An error that lists the columns, unless there is `column`.
  absl::Status Require(const Role& role, std::optional<size_t> column) const;
  std::string Listing() const;
  const TableLayout& layout() const { return layout_; }

 private:
  std::vector<size_t> Matching(const std::function<bool(const std::string&)>& test) const;

  const TableLayout& layout_;
  std::set<size_t> taken_;
  std::string_view list_in_reach_ = "[";
};

// Completes `choice` for a table with no names, from what its values look like.
absl::Status ChooseByLook(ColumnChooser& chooser, const FileOptions& options, Choice& choice);

}  // namespace oteg
