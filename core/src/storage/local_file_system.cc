#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "oteg/file_system.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

absl::Status SystemError(std::string_view action, const std::string& path, int number = errno) {
  Code code = Code::kUnavailable;
  if (number == ENOENT || number == ENOTDIR) code = Code::kNotFound;
  if (number == ENOSPC || number == EDQUOT || number == EFBIG) code = Code::kResourceExhausted;
  return Error(code, "cannot {} {}: {}", action, Printable(path),
               std::generic_category().message(number));
}

absl::Status Checked(int result, std::string_view action, const std::string& path) {
  return result == 0 ? absl::OkStatus() : SystemError(action, path);
}

class LocalFile final : public File {
 public:
  LocalFile(int descriptor, std::string path) : descriptor_(descriptor), path_(std::move(path)) {}
  LocalFile(const LocalFile&) = delete;
  LocalFile& operator=(const LocalFile&) = delete;
  ~LocalFile() override { close(descriptor_); }

  absl::StatusOr<uint64_t> Size() override {
    struct stat status {};
    if (fstat(descriptor_, &status) != 0) return SystemError("examine", path_);
    if (S_ISDIR(status.st_mode)) return SystemError("read", path_, EISDIR);
    return static_cast<uint64_t>(status.st_size);
  }

  absl::Status Read(uint64_t offset, std::span<char> out) override {
    while (!out.empty()) {
      const ssize_t count = pread(descriptor_, out.data(), out.size(), static_cast<off_t>(offset));
      if (count < 0 && errno == EINTR) continue;
      if (count < 0) return SystemError("read", path_);
      if (count == 0) return Error(Code::kDataLoss, "{} ends early", Printable(path_));
      out = out.subspan(count);
      offset += count;
    }
    return absl::OkStatus();
  }

  absl::Status Write(uint64_t offset, std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t count =
          pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
      if (count < 0 && errno == EINTR) continue;
      if (count < 0) return SystemError("write", path_);
      bytes.remove_prefix(count);
      offset += count;
    }
    return absl::OkStatus();
  }

  absl::Status Truncate(uint64_t size) override {
    return Checked(ftruncate(descriptor_, static_cast<off_t>(size)), "truncate", path_);
  }

  absl::Status Sync() override { return Checked(fdatasync(descriptor_), "sync", path_); }

 private:
  int descriptor_;
  std::string path_;
};

class LocalFileSystem final : public FileSystem {
 public:
  absl::StatusOr<std::unique_ptr<File>> Open(const std::string& path, Mode mode) override {
    int flags = O_CLOEXEC | O_NONBLOCK | (mode == Mode::kRead ? O_RDONLY : O_RDWR);
    if (mode == Mode::kCreate) flags |= O_CREAT | O_TRUNC;
    if (mode == Mode::kLock) flags |= O_CREAT;
    const int descriptor = open(path.c_str(), flags, S_IRUSR | S_IWUSR | S_IRGRP);
    if (descriptor < 0) return SystemError("open", path);
    auto file = std::make_unique<LocalFile>(descriptor, path);
    if (mode == Mode::kLock && flock(descriptor, LOCK_EX | LOCK_NB) != 0) {
      if (errno != EWOULDBLOCK) return SystemError("lock", path);
      return Error(Code::kFailedPrecondition, "{} is locked by another process", Printable(path));
    }
    return file;
  }

  absl::StatusOr<std::vector<std::string>> List(const std::string& path) override {
    std::vector<std::string> names;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(path, error), end; !error && entry != end;
         entry.increment(error)) {
      names.push_back(entry->path().filename());
    }
    if (error) return SystemError("list", path, error.value());
    return names;
  }

  absl::Status MakeDirectory(const std::string& path) override {
    if (mkdir(path.c_str(), S_IRWXU | S_IRGRP | S_IXGRP) == 0 || errno == EEXIST)
      return absl::OkStatus();
    return SystemError("make the directory", path);
  }

  absl::Status Rename(const std::string& from, const std::string& to) override {
    return Checked(rename(from.c_str(), to.c_str()), "rename to", to);
  }

  absl::Status Remove(const std::string& path) override {
    std::error_code error;
    std::filesystem::remove_all(path, error);
    return error ? SystemError("remove", path, error.value()) : absl::OkStatus();
  }

  absl::Status SyncDirectory(const std::string& path) override {
    const int descriptor = open(path.c_str(), O_CLOEXEC | O_RDONLY | O_DIRECTORY);
    if (descriptor < 0) return SystemError("open", path);
    const LocalFile closer(descriptor, path);
    return Checked(fsync(descriptor), "sync", path);
  }
};

}  // namespace

FileSystem& FileSystem::Local() {
  static LocalFileSystem file_system;
  return file_system;
}

}  // namespace oteg
