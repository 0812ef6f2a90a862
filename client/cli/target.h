// Words whose meaning depends on the model's config: "7" is an index or a key.
#pragma once

#include "cli/arguments.h"

namespace oteg {

// A client, and the cell that the command line names.
struct Target {
  Client client;
  ModelConfig config;
  Cell cell;
  std::optional<absl::Time> time;
};

// "now", or as in a file. A date that names no zone is in that of the model's clock, or in UTC.
std::optional<absl::Time> ParseMoment(const ModelConfig& config, const std::string& text);
// `role` is "user" or "item".
absl::StatusOr<Id> ParseId(const ModelConfig& config, std::string_view role,
                           const std::string& text);
absl::StatusOr<Target> TargetOf(const Arguments& arguments, bool has_item);

// A list that is itself the id of one of the model's items is not split.
absl::StatusOr<std::vector<Id>> ParseItems(Target& target, const std::string& model,
                                           const std::vector<std::string>& lists);

}  // namespace oteg
