#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "files/table_layout.h"

namespace oteg {

// To a ranking model a value of 0 is an item passed over, and one below 0 a dislike. Exports also
// write 0 for "nothing paid" or "not rated", and negative quantities for returns.
class RejectionReader {
 public:
  // `column` has the values. `options` outlives it.
  RejectionReader(const TableLayout& layout, size_t column, const FileOptions& options);

  // Makes a value what the flags say that it means. FAILED_PRECONDITION if they do not, and the
  // column or the row's type of event puts its meaning in doubt.
  absl::Status Interpret(std::string_view type, std::optional<double>& value) const;

 private:
  const FileOptions& options_;
  bool is_amount_;
  bool zeros_are_blanks_;
};

}  // namespace oteg
