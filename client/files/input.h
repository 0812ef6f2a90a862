#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

struct z_stream_s;

namespace oteg {

using StdFile = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

// A file, or standard input for "-". The start of a pipe can be read any number of times, and the
// rest once, unless it has been spooled.
class Input {
 public:
  static absl::StatusOr<std::unique_ptr<Input>> Open(const std::string& path);
  explicit Input(StdFile file) : file_(std::move(file)) {}

  // Short only at the end.
  absl::StatusOr<size_t> Read(uint64_t offset, std::span<char> out);
  // Copies a pipe to a temporary file. Only its start may have been read.
  absl::Status Spool();

  bool is_pipe() const { return !size_; }
  // From 0 to 1; absent for a pipe.
  std::optional<double> progress() const;
  // Where the last Read ended.
  uint64_t position() const { return position_; }

 private:
  absl::StatusOr<size_t> ReadOn(std::span<char> out);

  StdFile file_;
  std::optional<uint64_t> size_;
  uint64_t position_ = 0;
  std::string pipe_start_;
  uint64_t pipe_position_ = 0;
};

// One pass over an Input's bytes, decompressed if they are gzip.
class ByteStream {
 public:
  explicit ByteStream(Input& input);
  ByteStream(const ByteStream&) = delete;
  ByteStream& operator=(const ByteStream&) = delete;
  ~ByteStream();

  // Valid until the next call. Every piece but the last is full-sized; the end is empty.
  absl::StatusOr<std::string_view> Next();

 private:
  absl::Status Refill();
  absl::StatusOr<std::string_view> Inflate();

  Input& input_;
  uint64_t offset_ = 0;
  std::string raw_;
  std::unique_ptr<z_stream_s> gzip_;
  bool within_member_ = false;
  std::string inflated_;
};

}  // namespace oteg
