// The seam between storage and the disk, so that tests can fail a write or cut the power.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace oteg {

// An open file, for one thread at a time. Destruction closes it without syncing.
class File {
 public:
  virtual ~File() = default;

  virtual absl::StatusOr<uint64_t> Size() = 0;
  // Fills all of `out`, or fails.
  virtual absl::Status Read(uint64_t offset, std::span<char> out) = 0;
  // On failure any part of `bytes` may have been written.
  virtual absl::Status Write(uint64_t offset, std::string_view bytes) = 0;
  virtual absl::Status Truncate(uint64_t size) = 0;
  // Makes the contents durable, but not the name: that takes SyncDirectory.
  virtual absl::Status Sync() = 0;
};

// Thread-safe. Errors name the path. A missing path is NOT_FOUND, and a full disk is
// RESOURCE_EXHAUSTED.
class FileSystem {
 public:
  enum class Mode : uint8_t {
    kRead,
    kUpdate,
    kCreate,  // Empties an existing file.
    kLock,    // Creates it if need be. FAILED_PRECONDITION while anyone else holds it open so.
  };

  virtual ~FileSystem() = default;

  // The operating system's.
  static FileSystem& Local();

  virtual absl::StatusOr<std::unique_ptr<File>> Open(const std::string& path, Mode mode) = 0;
  // The names in a directory, in no order.
  virtual absl::StatusOr<std::vector<std::string>> List(const std::string& path) = 0;
  // The parent must exist. OK if the directory already does.
  virtual absl::Status MakeDirectory(const std::string& path) = 0;
  // Atomic, within one directory. Replaces a file.
  virtual absl::Status Rename(const std::string& from, const std::string& to) = 0;
  // A file, or a directory with all that it holds. OK if it is not there.
  virtual absl::Status Remove(const std::string& path) = 0;
  virtual absl::Status SyncDirectory(const std::string& path) = 0;
};

}  // namespace oteg
