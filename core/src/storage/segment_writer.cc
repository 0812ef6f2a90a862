#include "storage/segment_writer.h"

#include <array>

#include "oteg/internal/guarded.h"
#include "oteg/status.h"
#include "storage/segment.h"

namespace oteg {
namespace {

// Recovery reads a segment whole.
constexpr uint64_t kSegmentBytes = uint64_t{8} << 20;
// A sync that also lengthens the file takes about a third longer, so small frames overwrite zeros.
constexpr size_t kZerosAhead = 1 << 16;
constexpr size_t kSmallFrameBytes = kZerosAhead / 8;

}  // namespace

absl::Status SegmentWriter::StartSegment(uint64_t first_revision) {
  const std::string path = directory_ + "/" + kSegmentName.Format(first_revision);
  const std::string header = EncodeSegmentHeader(first_revision);
  OTEG_ASSIGN_OR_RETURN(auto file, files_.Open(path, FileSystem::Mode::kCreate));
  OTEG_RETURN_IF_ERROR(file->Write(0, header));
  OTEG_RETURN_IF_ERROR(file->Sync());
  OTEG_RETURN_IF_ERROR(files_.SyncDirectory(directory_));
  file_ = std::move(file);
  size_ = zeroed_ = header.size();
  return absl::OkStatus();
}

// If this fails, the frame before it is none the worse.
void SegmentWriter::WriteZerosFrom(uint64_t offset) {
  static constexpr std::array<char, kZerosAhead> kZeros{};
  zeroed_ = offset + kZeros.size();
  Guarded([&] { return file_->Write(offset, {kZeros.data(), kZeros.size()}); }).IgnoreError();
}

void SegmentWriter::TakeBack() {
  zeroed_ = size_;
  Stop(Guarded([this] {
    OTEG_RETURN_IF_ERROR(file_->Truncate(size_));
    return file_->Sync();
  }));
}

absl::StatusOr<uint64_t> SegmentWriter::Append(uint64_t first_revision,
                                               std::span<const Change* const> changes) {
  if (size_ >= kSegmentBytes) OTEG_RETURN_IF_ERROR(Rotate());
  OTEG_RETURN_IF_ERROR(stopped_);
  const uint64_t old_size = size_;
  if (!file_) OTEG_RETURN_IF_ERROR(StartSegment(first_revision));
  const std::string frame = EncodeFrame(size_, first_revision, changes);
  absl::Status status = Guarded([&] { return file_->Write(size_, frame); });
  if (status.ok() && sync_) {
    const uint64_t end = size_ + frame.size();
    if (end > zeroed_ && frame.size() <= kSmallFrameBytes) WriteZerosFrom(end);
    Stop(status = Guarded([this] { return file_->Sync(); }));
  }
  if (!status.ok()) {
    TakeBack();
    return status;
  }
  size_ += frame.size();
  return size_ - old_size;
}

absl::Status SegmentWriter::Rotate() {
  if (file_ && !sync_) Stop(file_->Sync());
  if (file_ && zeroed_ > size_) Guarded([this] { return file_->Truncate(size_); }).IgnoreError();
  file_.reset();
  size_ = 0;
  return stopped_;
}

}  // namespace oteg
