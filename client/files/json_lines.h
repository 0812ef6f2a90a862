// JSON Lines: one object on each line, whose keys are the columns.
#pragma once

#include <memory>

#include "files/records.h"

namespace oteg {

// False if `text`, the start of a file, is not JSON. An error if it is JSON of another form.
absl::StatusOr<bool> IsJsonLines(std::string_view text);

// The keys in `text`, in the order in which they come. A nested one is "outer.inner", and one of
// the objects in a list is "outer[].inner".
Record KeysOfJsonLines(std::string_view text);

// A null or absent value is an empty field, and a list has kListMark before each entry. The keys of
// a list's objects give lists whose entries are in step. Numbers keep their spelling.
std::unique_ptr<Records> ReadJsonLines(TextSource source, Record keys);

}  // namespace oteg
