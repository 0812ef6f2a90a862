#pragma once

#include <string>
#include <vector>

#include "files/table.h"
#include "oteg/catalog.h"
#include "oteg/config.h"

namespace oteg {

struct ItemTable {
  std::vector<Item> items;  // Each once, with the tags of all its rows.
  ItemFields fields;        // Those that the file has columns for.
  std::vector<std::string> number_names;
};

// Reads and checks a whole table of items, for a model with this resolved config. Errors and notes
// name the file, and the line where there is one.
absl::StatusOr<ItemTable> ReadItemFile(const std::string& path, const FileOptions& options,
                                       const ModelConfig& config, const Note& note);

// A time of expiry. A date that names no zone is in that of the model's clock, or else in UTC.
absl::StatusOr<absl::Time> ParseExpiry(std::string_view text, const ModelConfig& config,
                                       TimeFormat format = {});

}  // namespace oteg
