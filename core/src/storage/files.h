// Small operations over FileSystem, and the names of numbered files.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "oteg/file_system.h"
#include "oteg/internal/byte_stream.h"

namespace oteg {

absl::StatusOr<std::string> ReadFile(FileSystem& files, const std::string& path);
// It stays readable if it is removed meanwhile.
absl::StatusOr<ByteSource> StreamFile(FileSystem& files, const std::string& path);
absl::StatusOr<uint64_t> FileSize(FileSystem& files, const std::string& path);

// "." for a bare name.
std::string ParentOf(const std::string& path);

// Makes a directory and its missing parents, durably.
absl::Status MakeDirectories(FileSystem& files, const std::string& path);

// A file that appears under its name whole or not at all. Until Commit it is "<path>.tmp", which
// destruction removes.
class PendingFile {
 public:
  static constexpr std::string_view kSuffix = ".tmp";

  static absl::StatusOr<std::unique_ptr<PendingFile>> Create(FileSystem& files,
                                                             const std::string& path);
  PendingFile(FileSystem& files, std::string path, std::unique_ptr<File> file);
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;
  ~PendingFile();

  absl::Status Append(std::string_view bytes);
  uint64_t size() const { return size_; }
  absl::Status Sync();
  // Syncs, renames, and syncs the directory.
  absl::Status Commit();
  // True after a failed Commit if the file has its name, but may lose it in a crash.
  bool renamed() const { return renamed_; }

 private:
  FileSystem& files_;
  std::string path_;
  std::unique_ptr<File> file_;
  uint64_t size_ = 0;
  uint64_t synced_ = 0;
  bool renamed_ = false;
};

absl::Status WriteFileAtomically(FileSystem& files, const std::string& path,
                                 std::string_view bytes);

// Names of the form <prefix><20 digits><suffix>, which sort as their numbers do.
struct NumberedName {
  std::string_view prefix;
  std::string_view suffix;

  std::string Format(uint64_t number) const;
  std::optional<uint64_t> Parse(std::string_view name) const;
  // The numbers of the names that match, ascending.
  std::vector<uint64_t> Select(const std::vector<std::string>& names) const;
};

}  // namespace oteg
