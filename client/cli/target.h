// Words whose meaning depends on the model's config: "7" is an index or a key.
#pragma once

#include "cli/arguments.h"

namespace oteg {

// A client, and the cell that the command line names.
struct Target {
  Client client;
  ModelConfig config;
  Cell cell;
};

absl::StatusOr<Target> TargetOf(const Arguments& arguments, bool has_item);

absl::StatusOr<std::vector<Id>> ParseItems(const ModelConfig& config,
                                           const std::vector<std::string>& texts);

}  // namespace oteg
