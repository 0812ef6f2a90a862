#include "nats/record.h"

#include "oteg/status.h"

namespace oteg {
namespace {

constexpr uint8_t kVersion = 1;

}  // namespace

std::string Sealed(std::string_view body) {
  Encoder out;
  out.Put(kVersion);
  out.PutBytes(body);
  out.Put(Checksum(out.bytes()));
  return std::move(out.bytes());
}

absl::StatusOr<std::string_view> Unsealed(std::string_view bytes) {
  const size_t end = bytes.size() - sizeof(uint64_t);
  if (bytes.size() <= sizeof(uint64_t) ||
      Decoder(bytes.substr(end)).Get<uint64_t>() != Checksum(bytes.substr(0, end))) {
    return absl::DataLossError("its checksum does not match");
  }
  OTEG_RETURN_IF_ERROR(CheckNotNewer("format version", static_cast<uint8_t>(bytes[0]), kVersion));
  return bytes.substr(1, end - 1);
}

void PutSnapshotInfo(Encoder& out, const SnapshotInfo& snapshot) {
  out.PutVarint(snapshot.revision);
  out.PutVarint(snapshot.step);
  out.PutVarint(absl::ToUnixMicros(snapshot.create_time));
  out.PutVarint(snapshot.size_bytes);
}

SnapshotInfo GetSnapshotInfo(Decoder& in) {
  const uint64_t revision = in.GetVarint();
  return {SnapshotName(revision), revision, static_cast<int64_t>(in.GetVarint()),
          absl::FromUnixMicros(static_cast<int64_t>(in.GetVarint())), in.GetVarint()};
}

std::string Record::Encode() const {
  Encoder out;
  out.Put(kind);
  out.Put(token);
  out.PutString(model);
  out.PutString(blob);
  out.PutString(change);
  PutSnapshotInfo(out, snapshot);
  out.Put(keep);
  out.PutVarint(base);
  return Sealed(out.bytes());
}

absl::StatusOr<Record> Record::Decode(std::string_view bytes) {
  OTEG_ASSIGN_OR_RETURN(const std::string_view body, Unsealed(bytes));
  Decoder in(body);
  Record record;
  record.kind = in.Get<Kind>();
  record.token = in.Get<uint64_t>();
  record.model = in.GetString();
  record.blob = in.GetString();
  record.change = in.GetString();
  record.snapshot = GetSnapshotInfo(in);
  record.keep = in.Get<uint32_t>();
  record.base = in.GetVarint();
  in.Require(record.kind >= Kind::kCreate && record.kind <= Kind::kDigest,
             "it is of an unknown kind");
  OTEG_RETURN_IF_ERROR(in.status());
  return record;
}

}  // namespace oteg
