#pragma once

#include <string>
#include <vector>

#include "files/table.h"
#include "oteg/catalog.h"
#include "oteg/config.h"

namespace oteg {

// As ReadItemFile, for a table of users. Each is there once, with the tags of all their rows.
absl::StatusOr<std::vector<User>> ReadUserFile(const std::string& path, FileOptions options,
                                               const ModelConfig& config, const Note& note);

}  // namespace oteg
