#pragma once

#include <string>
#include <vector>

#include "files/table.h"

namespace oteg {

// The columns of a table that hold tags, each a list of them.
class TagColumns {
 public:
  // If `prefixed`, a column that is not simply headed "tags" gives tags such as "country:DE". The
  // references outlive it.
  TagColumns(const TableLayout& layout, const std::vector<size_t>& columns,
             const FileOptions& options, bool prefixed, const Note& note);

  // Appends the row's tags that are not yet in `tags`, which then has at most `most`.
  absl::Status Add(const Fields& fields, size_t most, std::vector<std::string>& tags) const;

 private:
  struct Column {
    size_t place;
    std::string separator;
    std::string prefix;
  };

  std::vector<Column> columns_;
};

}  // namespace oteg
