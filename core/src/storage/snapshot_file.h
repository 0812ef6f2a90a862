// A snapshot is a FileHeader, the body that Model::Save writes, and the body's checksum.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "oteg/file_system.h"
#include "oteg/snapshot.h"

namespace oteg {

inline constexpr std::string_view kSnapshotMagic = "OTEGSNAP";

// Streams the model into an empty file, without syncing it.
absl::StatusOr<SnapshotInfo> WriteSnapshot(const Model& model, uint64_t revision, File& file);

// Reads the header alone.
absl::StatusOr<SnapshotInfo> ReadSnapshotInfo(File& file);

// Fails as DecodeSnapshot does.
absl::StatusOr<Model> ReadSnapshot(File& file, uint64_t memory_limit);

}  // namespace oteg
