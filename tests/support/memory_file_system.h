#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "oteg/file_system.h"

namespace oteg {

// A disk in memory that knows what has been synced. Paths are absolute. Thread-safe.
class MemoryFileSystem final : public FileSystem {
 public:
  // Called before each operation that changes the disk, with its name, such as "write" or "sync".
  // An error fails the operation; a failed write leaves half of its bytes.
  using Hook = std::function<absl::Status(std::string_view operation, const std::string& path)>;
  void SetHook(Hook hook);

  // What a crash leaves of the changes that were never synced.
  enum class Crash : uint8_t {
    kDropAll,
    kKeepNames,  // Directory entries reached the disk; contents did not.
    kTearData,   // So did half of each file's new bytes, and its size: zeros fill the rest.
    kKeepAll,    // Only the process died.
  };
  // The disk as the next boot finds it.
  std::unique_ptr<MemoryFileSystem> After(Crash crash) const;

  // Every file's contents, by path.
  std::map<std::string, std::string> Files() const;

  absl::StatusOr<std::unique_ptr<File>> Open(const std::string& path, Mode mode) override;
  absl::StatusOr<std::vector<std::string>> List(const std::string& path) override;
  absl::Status MakeDirectory(const std::string& path) override;
  absl::Status Rename(const std::string& from, const std::string& to) override;
  absl::Status Remove(const std::string& path) override;
  absl::Status SyncDirectory(const std::string& path) override;

 private:
  class OpenFile;
  struct Node {
    bool is_directory = false;
    std::string bytes;
    std::string synced_bytes;
    std::map<std::string, std::shared_ptr<Node>> entries;
    std::map<std::string, std::shared_ptr<Node>> synced_entries;
  };

  static std::shared_ptr<Node> Survivor(const Node& node, Crash crash);
  absl::Status Before(std::string_view operation, const std::string& path);
  // Holding mutex_.
  absl::StatusOr<std::shared_ptr<Node>> Find(const std::string& path, bool directory) const;

  mutable std::mutex mutex_;
  std::shared_ptr<Node> root_ = std::make_shared<Node>(Node{true});  // Guarded by mutex_.
  Hook hook_;                                                        // Guarded by mutex_.
};

}  // namespace oteg
