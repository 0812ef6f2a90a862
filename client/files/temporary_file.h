#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"

namespace oteg {

// $TMPDIR, or /tmp.
std::string TemporaryDirectory();

// A file there that has no name, and so is gone however the process ends. It is made when it is
// first written.
class TemporaryFile {
 public:
  TemporaryFile() = default;
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;
  ~TemporaryFile();

  absl::Status Append(std::string_view bytes);
  // Fills all of `out`.
  absl::Status Read(uint64_t offset, std::span<char> out) const;
  uint64_t size() const { return size_; }
  // The caller is to close the descriptor.
  int Release() { return std::exchange(descriptor_, -1); }

 private:
  int descriptor_ = -1;
  uint64_t size_ = 0;
};

}  // namespace oteg
