// Several tags or ids in one field.
#pragma once

#include <optional>
#include <string_view>

#include "files/records.h"

namespace oteg {

// The entries of a list as JSON, Python, NumPy, R or PostgreSQL write one, or else the parts of the
// field between separators.
Fields SplitCell(std::string_view field, std::string_view separator);

// Which of `separators`, one character each, these fields seem to be lists by: its pieces come
// again in other company, or are all ids. Empty for none.
std::string_view SeparatorShownBy(const Fields& fields, std::string_view separators);

}  // namespace oteg
