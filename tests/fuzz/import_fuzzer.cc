// Backups as a client might forge them: any body, under checksums that match.
#include "exercise.h"
#include "oteg/internal/codec.h"
#include "storage/file_header.h"
#include "storage/snapshot_file.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  constexpr size_t kFraming = oteg::FileHeader::kSize + sizeof(uint64_t);
  if (size < kFraming) return 0;
  const std::string_view body = oteg::BytesOf(data + oteg::FileHeader::kSize, size - kFraming);
  oteg::Encoder out;
  out.PutBytes(oteg::FileHeader().Encode(oteg::kSnapshotMagic));
  out.PutBytes(body);
  out.Put(oteg::Checksum(body));
  auto model = oteg::DecodeSnapshot(out.bytes(), oteg::kFuzzMemory);
  if (model.ok()) oteg::Exercise(*model);
  return 0;
}
