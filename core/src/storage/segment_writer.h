#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "oteg/file_system.h"
#include "storage/change.h"
#include "storage/files.h"

namespace oteg {

inline constexpr NumberedName kSegmentName = {"journal-", ".log"};

// Appends to the journal in one model's directory. For one thread at a time.
class SegmentWriter {
 public:
  SegmentWriter(FileSystem& files, std::string directory, bool sync)
      : files_(files), directory_(std::move(directory)), sync_(sync) {}

  // Writes and syncs one frame, and returns the bytes that the journal grew by. A failed write is
  // taken back and may be tried again, as when the disk has room again. A failed sync may have
  // lost earlier data from the cache, so it stops all further appends. If it throws, no frame was
  // written.
  absl::StatusOr<uint64_t> Append(uint64_t first_revision, std::span<const Change* const> changes);

  // Ends the current segment; the next append starts another.
  absl::Status Rotate();

  // Refuses every later append with `reason`.
  void Stop(const absl::Status& reason) { stopped_.Update(reason); }
  const absl::Status& stopped() const { return stopped_; }

 private:
  absl::Status StartSegment(uint64_t first_revision);
  void WriteZerosFrom(uint64_t offset);
  void TakeBack();

  FileSystem& files_;
  std::string directory_;
  bool sync_;
  std::unique_ptr<File> file_;
  uint64_t size_ = 0;    // Of the header and the frames.
  uint64_t zeroed_ = 0;  // Where the zeros after those end, if there are any.
  absl::Status stopped_;
};

}  // namespace oteg
