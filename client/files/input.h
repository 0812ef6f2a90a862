#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace oteg {

// A file, or standard input for "-". The start of a pipe can be read any number of times, and the
// rest once, unless it has been spooled. It may also be several files, of which one is open.
class Input {
 public:
  using Deadline = std::optional<std::chrono::steady_clock::time_point>;

  static absl::StatusOr<std::unique_ptr<Input>> Open(const std::string& path);
  // The parts of one table, with the first open. A folder stands for the files within it.
  static absl::StatusOr<std::unique_ptr<Input>> OpenAll(const std::vector<std::string>& paths);
  Input() = default;
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;
  ~Input();

  // Zero at the end. A pipe gives what has arrived, or DEADLINE_EXCEEDED, which loses nothing.
  absl::StatusOr<size_t> Read(uint64_t offset, std::span<char> out, Deadline deadline = {});
  // Copies a pipe to a temporary file. Only its start may have been read.
  absl::Status Spool();

  size_t parts() const { return parts_.size(); }
  size_t part() const { return part_; }
  // Their lines are counted on from one to the next, and this one starts at `first_line`.
  absl::Status OpenPart(size_t part, int64_t first_line);
  // "ratings.csv, line 7", for a line that has been read. `unit` is "line".
  std::string Locate(std::string_view unit, int64_t line) const;
  // `status` with the file's name before it. It may start with "line 7".
  absl::Status Named(const absl::Status& status) const;

  // For those of its readers that can stop and go on.
  Deadline deadline() const { return deadline_; }
  void set_deadline(Deadline deadline) { deadline_ = deadline; }

  const std::string& path() const { return parts_[part_].path; }
  // For messages about the whole.
  const std::string& name() const { return name_; }
  bool is_pipe() const { return !size_; }
  // From 0 to 1; absent for a pipe.
  std::optional<double> progress() const;
  // Where the last Read ended.
  uint64_t position() const { return position_; }

 private:
  struct Part {
    std::string path;
    uint64_t bytes_before = 0;
    int64_t first_line = INT64_MAX;
  };

  absl::StatusOr<size_t> ReadPipe(uint64_t offset, std::span<char> out, Deadline deadline);

  std::string name_;
  std::vector<Part> parts_;
  size_t part_ = 0;
  uint64_t bytes_of_parts_ = 0;
  int descriptor_ = -1;
  std::optional<uint64_t> size_;
  uint64_t position_ = 0;
  Deadline deadline_;
  std::string pipe_start_;
  uint64_t pipe_position_ = 0;
  bool pipe_ended_ = false;  // A terminal would be read again.
};

}  // namespace oteg
