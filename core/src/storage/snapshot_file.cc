#include "storage/snapshot_file.h"

#define XXH_STATIC_LINKING_ONLY  // For a hash state that lives in a member.
#include <xxhash.h>
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>  // The same hashes, with the widest vectors that the CPU has.
#endif

#include <thread>

#include "absl/time/clock.h"
#include "oteg/internal/codec.h"
#include "oteg/snapshot.h"
#include "oteg/status.h"
#include "oteg/text.h"
#include "storage/file_header.h"
#include "storage/files.h"

namespace oteg {
namespace {

constexpr size_t kBlockBytes = size_t{1} << 18;
constexpr size_t kFraming = FileHeader::kSize + sizeof(uint64_t);

class RunningChecksum {
 public:
  RunningChecksum() { XXH3_64bits_reset(&state_); }
  void Add(std::string_view bytes) { XXH3_64bits_update(&state_, bytes.data(), bytes.size()); }
  uint64_t value() const { return XXH3_64bits_digest(&state_); }

 private:
  XXH3_state_t state_{};
};

// Writes the body to a file a block at a time.
class BodyWriter final : public Encoder {
 public:
  explicit BodyWriter(File& file) : file_(file) {}

  void PutBytes(std::string_view more) override {
    if (bytes().size() + more.size() > kBlockBytes) Flush();
    if (more.size() > kBlockBytes) return Write(more);
    Encoder::PutBytes(more);
  }

  // Appends the checksum, and returns the size of the file.
  absl::StatusOr<uint64_t> Finish() {
    Flush();
    Put(checksum_.value());
    Flush();
    OTEG_RETURN_IF_ERROR(status_);
    return offset_;
  }

 private:
  void Flush() {
    Write(bytes());
    bytes().clear();
  }
  void Write(std::string_view all) {
    while (status_.ok() && !all.empty()) {
      const std::string_view block = all.substr(0, kBlockBytes);
      checksum_.Add(block);
      status_ = file_.Write(offset_, block);
      offset_ += block.size();
      all.remove_prefix(block.size());
      std::this_thread::yield();  // To any call that is waiting for this core.
    }
  }

  RunningChecksum checksum_;
  File& file_;
  uint64_t offset_ = FileHeader::kSize;
  absl::Status status_;
};

// Reads the body from a file as the decoder asks for it.
class BodyReader final : public Decoder {
 public:
  BodyReader(File& file, uint64_t file_size)
      : Decoder(file_size - kFraming), file_(file), end_(file_size - sizeof(uint64_t)) {}

  // Reads whatever the decoder has not, and compares the checksum.
  absl::Status Verify() {
    std::string block(kBlockBytes, '\0');
    while (offset_ < end_ && Fill(std::span(block).first(std::min(kBlockBytes, end_ - offset_)))) {
    }
    OTEG_RETURN_IF_ERROR(read_status_);
    uint64_t stored = 0;
    OTEG_RETURN_IF_ERROR(file_.Read(end_, {reinterpret_cast<char*>(&stored), sizeof stored}));
    if (stored == checksum_.value()) return absl::OkStatus();
    return absl::DataLossError("its checksum does not match");
  }

 private:
  bool Fill(std::span<char> out) override {
    if (read_status_.ok()) read_status_ = file_.Read(offset_, out);
    if (!read_status_.ok()) return false;
    offset_ += out.size();
    checksum_.Add({out.data(), out.size()});
    return true;
  }

  RunningChecksum checksum_;
  File& file_;
  uint64_t offset_ = FileHeader::kSize;
  uint64_t end_;
  absl::Status read_status_;
};

// Bytes in memory, to read as a file.
class MemoryFile final : public File {
 public:
  explicit MemoryFile(std::string_view bytes) : bytes_(bytes) {}

  absl::StatusOr<uint64_t> Size() override { return bytes_.size(); }
  absl::Status Read(uint64_t offset, std::span<char> out) override {
    if (offset + out.size() > bytes_.size()) return absl::DataLossError("it ends early");
    bytes_.copy(out.data(), out.size(), offset);
    return absl::OkStatus();
  }
  absl::Status Write(uint64_t /*offset*/, std::string_view /*bytes*/) override {
    return ReadOnly();
  }
  absl::Status Truncate(uint64_t /*size*/) override { return ReadOnly(); }
  absl::Status Sync() override { return ReadOnly(); }

 private:
  static absl::Status ReadOnly() {
    return absl::FailedPreconditionError("the bytes are read-only");
  }

  std::string_view bytes_;
};

FileHeader HeaderFor(const Model& model, uint64_t revision) {
  return {revision, model.step(), absl::FromUnixMicros(absl::ToUnixMicros(absl::Now()))};
}

SnapshotInfo InfoOf(const FileHeader& header, uint64_t size) {
  return {SnapshotName(header.revision), header.revision, header.step, header.create_time, size};
}

}  // namespace

std::string SnapshotName(uint64_t revision) { return fmt::format("r{}", revision); }

absl::StatusOr<SnapshotInfo> WriteSnapshot(const Model& model, uint64_t revision, File& file) {
  const FileHeader header = HeaderFor(model, revision);
  OTEG_RETURN_IF_ERROR(file.Write(0, header.Encode(kSnapshotMagic)));
  BodyWriter body(file);
  model.Save(body);
  OTEG_ASSIGN_OR_RETURN(const uint64_t size, body.Finish());
  return InfoOf(header, size);
}

absl::StatusOr<SnapshotInfo> ReadSnapshotInfo(File& file) {
  OTEG_ASSIGN_OR_RETURN(const uint64_t size, file.Size());
  std::string bytes(std::min<uint64_t>(size, FileHeader::kSize), '\0');
  OTEG_RETURN_IF_ERROR(file.Read(0, bytes));
  OTEG_ASSIGN_OR_RETURN(const FileHeader header, FileHeader::Decode(kSnapshotMagic, bytes));
  return InfoOf(header, size);
}

absl::StatusOr<Model> ReadSnapshot(File& file, uint64_t memory_limit) {
  OTEG_ASSIGN_OR_RETURN(const SnapshotInfo info, ReadSnapshotInfo(file));
  if (info.size_bytes < kFraming) return absl::DataLossError("it ends early");
  BodyReader body(file, info.size_bytes);
  absl::StatusOr<Model> model = Model::Load(body, memory_limit);
  // Damage explains any other failure, so it is reported first.
  OTEG_RETURN_IF_ERROR(body.Verify());
  if (model.ok() && body.remaining() > 0) return absl::DataLossError("it has bytes left over");
  return model;
}

std::string EncodeSnapshot(const Model& model) {
  Encoder out;
  out.bytes().reserve(model.MemoryBytes());
  out.PutBytes(HeaderFor(model, 0).Encode(kSnapshotMagic));
  model.Save(out);
  out.Put(Checksum(std::string_view(out.bytes()).substr(FileHeader::kSize)));
  return std::move(out.bytes());
}

absl::StatusOr<Model> DecodeSnapshot(std::string_view bytes, uint64_t memory_limit) {
  MemoryFile file(bytes);
  return ReadSnapshot(file, memory_limit);
}

absl::Status SaveModel(const Model& model, const std::string& path) {
  OTEG_ASSIGN_OR_RETURN(const auto pending, PendingFile::Create(FileSystem::Local(), path));
  OTEG_RETURN_IF_ERROR(WriteSnapshot(model, 0, pending->file()).status());
  return pending->Commit();
}

absl::StatusOr<Model> LoadModel(const std::string& path) {
  OTEG_ASSIGN_OR_RETURN(const auto file, FileSystem::Local().Open(path, FileSystem::Mode::kRead));
  absl::StatusOr<Model> model = ReadSnapshot(*file, Model::kNoMemoryLimit);
  if (!model.ok()) return Prefixed(Printable(path) + ": ", model.status());
  return model;
}

}  // namespace oteg
