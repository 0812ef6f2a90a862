#include "files/temporary_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <system_error>

#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

absl::Status CannotCopy() {
  const std::string cause = std::generic_category().message(errno);
  return Error(Code::kFailedPrecondition, "cannot copy it to {} (TMPDIR names another place): {}",
               Printable(TemporaryDirectory()), cause);
}

}  // namespace

std::string TemporaryDirectory() {
  const char* given = std::getenv("TMPDIR");  // NOLINT(concurrency-mt-unsafe): nothing sets it
  return given != nullptr && *given != '\0' ? given : "/tmp";
}

TemporaryFile::~TemporaryFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

absl::Status TemporaryFile::Append(std::string_view bytes) {
  if (descriptor_ < 0) {
    std::string name = TemporaryDirectory() + "/oteg-XXXXXX";
    descriptor_ = mkostemp(name.data(), O_CLOEXEC);
    if (descriptor_ < 0) return CannotCopy();
    unlink(name.c_str());
  }
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor_, bytes.data(), bytes.size());
    if (written < 0) return CannotCopy();
    bytes.remove_prefix(written);
    size_ += written;
  }
  return absl::OkStatus();
}

absl::Status TemporaryFile::Read(uint64_t offset, std::span<char> out) const {
  return pread(descriptor_, out.data(), out.size(), static_cast<off_t>(offset)) == std::ssize(out)
             ? absl::OkStatus()
             : CannotCopy();
}

}  // namespace oteg
