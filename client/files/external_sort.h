#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "files/temporary_file.h"

namespace oteg {

// Sorts any number of records in bounded memory: sorted runs go to a temporary file, and are merged
// as they are read.
class ExternalSort {
 public:
  struct Key {
    int64_t first;
    int64_t second;
    uint64_t third;
    uint64_t fourth;

    auto operator<=>(const Key&) const = default;  // NOLINT(modernize-use-nullptr)
  };

  static constexpr size_t kUsualMemoryBytes = size_t{64} << 20;

  explicit ExternalSort(size_t memory_bytes) : memory_bytes_(memory_bytes) {}

  absl::Status Add(const Key& key, std::string_view record);
  // Ends the adding, if it has not ended, and goes to the first record.
  absl::Status Rewind();
  // False at the end. `record` is valid until the next call.
  absl::StatusOr<bool> Next(std::string_view& record);

  int64_t size() const { return size_; }

 private:
  struct Head {
    Key key;
    uint64_t bytes;
  };
  struct Entry {
    Key key;
    uint32_t start;
    uint32_t bytes;
  };
  struct Run {
    uint64_t start;
    uint64_t end;
    uint64_t unread = 0;  // In the file.
    std::string buffer;
    size_t at = 0;  // In the buffer.
    Head head{};
  };

  absl::Status Spill();
  absl::Status Buffer(Run& run, size_t bytes) const;
  // Puts the run in the heap by its next record, if it has one.
  absl::Status Enter(Run& run);

  size_t memory_bytes_;
  int64_t size_ = 0;
  std::string records_;
  std::vector<Entry> entries_;
  size_t played_ = 0;  // Of those, if there are no runs.
  TemporaryFile file_;
  std::vector<Run> runs_;
  std::vector<Run*> heap_;
  Run* last_ = nullptr;  // It gave the last record.
};

}  // namespace oteg
