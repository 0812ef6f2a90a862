// From flags to what the library takes.
#pragma once

#include "cli/arguments.h"

namespace oteg {

// A whole file, as UTF-8. Nothing for an empty path.
absl::StatusOr<std::string> ReadText(const std::string& path);
// Such as "30d", "12h" or "1h30m".
std::optional<absl::Duration> ParseSpan(const std::string& text);

// Reads the TLS files.
absl::StatusOr<Client> Connect(const Arguments& arguments);

// The config file, overridden by the other flags. Not yet resolved.
absl::StatusOr<ModelConfig> ConfigOf(const ModelFlags& flags);

// It has its resolved config; a model too damaged to have one is an error.
absl::StatusOr<ModelInfo> FetchModel(Client& client, const std::string& model);

// The file flags, as they apply to a model with this loss.
absl::StatusOr<FileOptions> FileOptionsFor(FileOptions flags, Loss loss);

// In protobuf's JSON mapping, which --config reads.
std::string ConfigAsJson(const ModelConfig& config);

}  // namespace oteg
