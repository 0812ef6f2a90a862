// From flags to what the library takes.
#pragma once

#include "cli/arguments.h"

namespace oteg {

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
