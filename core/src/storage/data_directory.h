#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "oteg/file_system.h"
#include "oteg/internal/aliases.h"
#include "oteg/snapshot.h"

namespace oteg {

// The directory that holds every model's own. Models appear and vanish by one rename.
// Thread-safe, for one call at a time on each name.
class DataDirectory {
 public:
  static absl::StatusOr<std::unique_ptr<DataDirectory>> Open(FileSystem& files,
                                                             const std::string& path);
  DataDirectory(FileSystem& files, std::string path, std::unique_ptr<File> lock);

  // Anything under models/ that is named like a model.
  absl::StatusOr<std::vector<std::string>> ModelNames() const;
  std::string PathOf(const std::string& name) const { return models_ + "/" + name; }

  // Stores a new model, at a revision above that of every model ever deleted here.
  absl::StatusOr<SnapshotInfo> AddModel(const std::string& name, const Model& model);

  struct Removal {
    absl::Status status;
    bool in_doubt = false;  // It failed, and a crash might still complete it.
  };
  Removal RemoveModel(const std::string& name, uint64_t revision);

  absl::StatusOr<Aliases> LoadAliases() const;
  // After an error, a restart may find either the old aliases or these.
  absl::Status StoreAliases(const Aliases& aliases);

 private:
  absl::Status Tidy();
  absl::Status RaiseFloor(uint64_t revision);

  FileSystem& files_;
  std::string path_;
  std::string models_;
  std::unique_ptr<File> lock_;
  std::mutex floor_mutex_;
  uint64_t revision_floor_ = 0;  // Guarded by floor_mutex_.
};

}  // namespace oteg
