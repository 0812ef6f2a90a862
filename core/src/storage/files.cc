#include "storage/files.h"

#include <algorithm>
#include <charconv>
#include <filesystem>

#include "oteg/internal/guarded.h"
#include "oteg/status.h"

namespace oteg {
namespace {

constexpr uint64_t kReadBytes = 1 << 18;
// A journal's sync may have to wait for whatever else is on its way to the disk, so little may be.
constexpr uint64_t kBytesBetweenSyncs = 1 << 20;

}  // namespace

absl::StatusOr<std::string> ReadFile(FileSystem& files, const std::string& path) {
  OTEG_ASSIGN_OR_RETURN(const auto file, files.Open(path, FileSystem::Mode::kRead));
  OTEG_ASSIGN_OR_RETURN(const uint64_t size, file->Size());
  std::string bytes(size, '\0');
  OTEG_RETURN_IF_ERROR(file->Read(0, bytes));
  return bytes;
}

absl::StatusOr<ByteSource> StreamFile(FileSystem& files, const std::string& path) {
  OTEG_ASSIGN_OR_RETURN(const std::shared_ptr<File> file,
                        files.Open(path, FileSystem::Mode::kRead));
  OTEG_ASSIGN_OR_RETURN(const uint64_t size, file->Size());
  const auto next = [file, size, block = std::make_shared<std::string>(),
                     offset = uint64_t{0}]() mutable -> absl::StatusOr<std::string_view> {
    block->resize(std::min(kReadBytes, size - offset));
    OTEG_RETURN_IF_ERROR(file->Read(offset, *block));
    offset += block->size();
    return *block;
  };
  return ByteSource{next, size};
}

absl::StatusOr<uint64_t> FileSize(FileSystem& files, const std::string& path) {
  OTEG_ASSIGN_OR_RETURN(const auto file, files.Open(path, FileSystem::Mode::kRead));
  return file->Size();
}

std::string ParentOf(const std::string& path) {
  const std::filesystem::path parent = std::filesystem::path(path).parent_path();
  return parent.empty() ? "." : parent.string();
}

absl::Status MakeDirectories(FileSystem& files, const std::string& path) {
  const std::string parent = ParentOf(path);
  if (files.List(path).ok()) {
    // An earlier process may have died between making it and syncing. The parent of a mounted
    // volume may not be ours to open, though.
    files.SyncDirectory(parent).IgnoreError();
    return absl::OkStatus();
  }
  if (parent != path && absl::IsNotFound(files.List(parent).status())) {
    OTEG_RETURN_IF_ERROR(MakeDirectories(files, parent));
  }
  OTEG_RETURN_IF_ERROR(files.MakeDirectory(path));
  return files.SyncDirectory(parent);
}

absl::StatusOr<std::unique_ptr<PendingFile>> PendingFile::Create(FileSystem& files,
                                                                 const std::string& path) {
  OTEG_ASSIGN_OR_RETURN(auto file,
                        files.Open(path + std::string(kSuffix), FileSystem::Mode::kCreate));
  return std::make_unique<PendingFile>(files, path, std::move(file));
}

PendingFile::PendingFile(FileSystem& files, std::string path, std::unique_ptr<File> file)
    : files_(files), path_(std::move(path)), file_(std::move(file)) {}

PendingFile::~PendingFile() {
  if (!renamed_) Guarded([&] { return files_.Remove(path_ + std::string(kSuffix)); }).IgnoreError();
}

absl::Status PendingFile::Append(std::string_view bytes) {
  OTEG_RETURN_IF_ERROR(file_->Write(size_, bytes));
  size_ += bytes.size();
  return size_ >= synced_ + kBytesBetweenSyncs ? Sync() : absl::OkStatus();
}

absl::Status PendingFile::Sync() {
  synced_ = size_;
  return file_->Sync();
}

absl::Status PendingFile::Commit() {
  OTEG_RETURN_IF_ERROR(file_->Sync());
  OTEG_RETURN_IF_ERROR(files_.Rename(path_ + std::string(kSuffix), path_));
  renamed_ = true;
  return files_.SyncDirectory(ParentOf(path_));
}

absl::Status WriteFileAtomically(FileSystem& files, const std::string& path,
                                 std::string_view bytes) {
  OTEG_ASSIGN_OR_RETURN(const auto pending, PendingFile::Create(files, path));
  OTEG_RETURN_IF_ERROR(pending->Append(bytes));
  return pending->Commit();
}

std::string NumberedName::Format(uint64_t number) const {
  return fmt::format("{}{:020}{}", prefix, number, suffix);
}

std::optional<uint64_t> NumberedName::Parse(std::string_view name) const {
  if (!name.starts_with(prefix)) return std::nullopt;
  uint64_t number = 0;
  std::from_chars(name.data() + prefix.size(), name.data() + name.size(), number);
  return Format(number) == name && number < INT64_MAX ? std::optional(number) : std::nullopt;
}

std::vector<uint64_t> NumberedName::Select(const std::vector<std::string>& names) const {
  std::vector<uint64_t> numbers;
  for (const std::string& name : names) {
    if (const std::optional<uint64_t> number = Parse(name)) numbers.push_back(*number);
  }
  std::ranges::sort(numbers);
  return numbers;
}

}  // namespace oteg
