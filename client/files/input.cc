#include "files/input.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cstring>
#include <filesystem>
#include <system_error>

#include "files/temporary_file.h"
#include "files/unpackers.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

constexpr size_t kPipeStartBytes = 8 << 20;

absl::Status SystemError(std::string_view action) {
  return Error(errno == ENOENT ? Code::kNotFound : Code::kFailedPrecondition, "cannot {}: {}",
               action, std::generic_category().message(errno));
}

absl::Status AwaitBytes(int descriptor, Input::Deadline deadline) {
  for (pollfd watched = {descriptor, POLLIN};;) {
    std::chrono::milliseconds wait(-1);
    if (deadline) {
      wait = std::chrono::ceil<std::chrono::milliseconds>(*deadline -
                                                          std::chrono::steady_clock::now());
      if (wait.count() <= 0) return absl::DeadlineExceededError("no more has arrived");
    }
    const int ready = poll(&watched, 1, static_cast<int>(wait.count()));
    if (ready > 0) return absl::OkStatus();
    if (ready < 0 && errno != EINTR) return SystemError("wait for it");
  }
}

std::string NameOfPath(const std::string& path) {
  return path == "-" ? "standard input" : Printable(path);
}

// Appends the files within a folder, at any depth, with part-9 before part-10.
absl::Status ListFolder(const std::string& folder, std::vector<std::string>& paths) {
  namespace fs = std::filesystem;
  const auto before = std::ssize(paths);
  std::error_code error;
  for (fs::recursive_directory_iterator entry(folder, error);
       !error && entry != fs::recursive_directory_iterator(); entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (name.starts_with('_') || name == "manifest" || IsAside(name)) {
      entry.disable_recursion_pending();
    } else if (std::error_code ignored; !entry->is_directory(ignored)) {
      paths.push_back(entry->path());
    }
  }
  if (error) return Invalid("{}: cannot list it: {}", Printable(folder), error.message());
  if (std::ssize(paths) == before) return Invalid("{}: the folder has no files", Printable(folder));
  std::sort(paths.begin() + before, paths.end(), [](const std::string& a, const std::string& b) {
    return strverscmp(a.c_str(), b.c_str()) < 0;
  });
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Input>> Input::Open(const std::string& path) {
  auto input = std::make_unique<Input>();
  input->name_ = NameOfPath(path);
  input->parts_ = {{path}};
  OTEG_RETURN_IF_ERROR(input->OpenPart(0, 1));
  return input;
}

absl::StatusOr<std::unique_ptr<Input>> Input::OpenAll(const std::vector<std::string>& paths) {
  std::vector<std::string> files;
  std::error_code error;
  for (const std::string& path : paths) {
    if (path != "-" && std::filesystem::is_directory(path, error)) {
      OTEG_RETURN_IF_ERROR(ListFolder(path, files));
    } else {
      files.push_back(path);
    }
  }
  auto input = std::make_unique<Input>();
  input->name_ = NameOfPath(paths[0]);
  if (paths.size() > 1) input->name_ += fmt::format(" and {} more", paths.size() - 1);
  for (const std::string& path : files) {
    input->parts_.push_back({path, input->bytes_of_parts_});
    if (files.size() == 1) break;
    input->bytes_of_parts_ += std::filesystem::file_size(path, error);
    if (error == std::errc::not_supported || path == "-")
      return Invalid("{}: a pipe cannot be one of several files", NameOfPath(path));
    if (error) return Invalid("{}: cannot open it: {}", Printable(path), error.message());
  }
  OTEG_RETURN_IF_ERROR(input->Named(input->OpenPart(0, 1)));
  return input;
}

absl::Status Input::OpenPart(size_t part, int64_t first_line) {
  parts_[part].first_line = first_line;
  if (std::exchange(part_, part) == part && descriptor_ >= 0) return absl::OkStatus();
  if (descriptor_ >= 0) close(descriptor_);
  descriptor_ = path() == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                              : open(path().c_str(), O_RDONLY | O_CLOEXEC);
  struct stat status {};
  if (descriptor_ < 0 || fstat(descriptor_, &status) != 0) return SystemError("open it");
  if (S_ISREG(status.st_mode) && lseek(descriptor_, 0, SEEK_CUR) == 0) size_ = status.st_size;
  position_ = 0;
  return absl::OkStatus();
}

Input::~Input() {
  if (descriptor_ >= 0) close(descriptor_);
}

std::string Input::Locate(std::string_view unit, int64_t line) const {
  const Part& part =
      std::ranges::upper_bound(parts_, std::max<int64_t>(line, 1), {}, &Part::first_line)[-1];
  return fmt::format("{}, {} {}", NameOfPath(part.path), unit, line - part.first_line + 1);
}

absl::Status Input::Named(const absl::Status& status) const {
  constexpr std::string_view kLine = "line ";
  const std::string message = MessageOf(status);
  if (!message.starts_with(kLine)) return Prefixed(NameOfPath(path()) + ": ", status);
  int64_t line = 0;
  const char* rest =
      std::from_chars(&message[kLine.size()], message.data() + message.size(), line).ptr;
  return Error(status.code(), "{}{}", Locate("line", line), rest);
}

absl::StatusOr<size_t> Input::ReadPipe(uint64_t offset, std::span<char> out, Deadline deadline) {
  if (offset < pipe_start_.size()) return pipe_start_.copy(out.data(), out.size(), offset);
  if (offset != pipe_position_) return absl::FailedPreconditionError("a pipe cannot be read twice");
  if (pipe_ended_) return 0;
  ssize_t count = -1;
  while (count < 0) {
    OTEG_RETURN_IF_ERROR(AwaitBytes(descriptor_, deadline));
    count = read(descriptor_, out.data(), out.size());
    if (count < 0 && errno != EINTR && errno != EAGAIN) return SystemError("read it");
  }
  if (pipe_position_ < kPipeStartBytes) pipe_start_.append(out.data(), count);
  pipe_position_ += count;
  pipe_ended_ = count == 0;
  return count;
}

absl::StatusOr<size_t> Input::Read(uint64_t offset, std::span<char> out, Deadline deadline) {
  size_t count = 0;
  if (size_) {
    const ssize_t result = pread(descriptor_, out.data(), out.size(), static_cast<off_t>(offset));
    if (result < 0) return SystemError("read it");
    count = result;
  } else {
    OTEG_ASSIGN_OR_RETURN(count, ReadPipe(offset, out, deadline));
  }
  position_ = offset + count;
  return count;
}

std::optional<double> Input::progress() const {
  const uint64_t bytes = std::max(bytes_of_parts_, size_.value_or(0));
  if (bytes == 0) return std::nullopt;
  return static_cast<double>(parts_[part_].bytes_before + position_) / static_cast<double>(bytes);
}

absl::Status Input::Spool() {
  if (size_) return absl::OkStatus();
  TemporaryFile copy;
  std::string piece(1 << 16, '\0');
  for (size_t count = 1; count > 0;) {
    OTEG_ASSIGN_OR_RETURN(count, Read(copy.size(), piece));
    OTEG_RETURN_IF_ERROR(copy.Append({piece.data(), count}));
  }
  size_ = copy.size();
  close(std::exchange(descriptor_, copy.Release()));
  return absl::OkStatus();
}

}  // namespace oteg
