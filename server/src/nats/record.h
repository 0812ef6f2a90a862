#pragma once

#include <string>

#include "oteg/internal/codec.h"
#include "oteg/registry.h"

namespace oteg {

// One message of a group's log. Its sequence number is the revision that it gives a model.
// See docs/formats.md.
struct Record {
  enum class Kind : uint8_t {
    kCreate = 1,   // `blob` is the model, and its first snapshot.
    kReplace = 2,  // The same, for a restore or an import.
    kDelete = 3,
    kChange = 4,    // In `change`, or in `blob` if that would be too large.
    kSnapshot = 5,  // `blob`, if there is one, holds the model at snapshot.revision.
    kAlias = 6,     // `model` is the alias, and `change` names its model, or is empty to delete it.
    kRequestedSnapshot = 7,  // As kSnapshot, and then the newest counts as requested.
    kPurgingSnapshot = 8,    // As kSnapshot, and then only the newest is kept.
    kDeleteSnapshot = 9,     // The one at snapshot.revision.
    // `model` names some work. A claim is made at snapshot.create_time, and lapses at the Unix
    // microseconds in `base`.
    kClaim = 10,
    kMoveClaim = 11,
    kCheck = 12,   // Each replica is to give its digest of the model as of this record.
    kDigest = 13,  // That, in `base`, for the check at snapshot.revision.
  };

  Kind kind{};
  std::string model;
  std::string blob;
  std::string change;
  SnapshotInfo snapshot;
  uint32_t keep = 0;  // The snapshots of its kind, timed or requested, that the model then keeps.
  // For kReplace and kDelete: the record that last created or replaced the model. One that was
  // delayed until after its own retry then no longer stands. For kChange: the sender had applied
  // the model's records up to this one.
  uint64_t base = 0;
  uint64_t token = 0;  // Tells the sender that this is its record.

  bool IsClaim() const { return kind == Kind::kClaim || kind == Kind::kMoveClaim; }
  bool IsAudit() const { return kind == Kind::kCheck || kind == Kind::kDigest; }
  // Whether the ledger, and so a checkpoint, has any part of it.
  bool IsKept() const { return !IsClaim() && !IsAudit(); }
  bool BringsModel() const { return kind == Kind::kCreate || kind == Kind::kReplace; }

  std::string Encode() const;
  // DATA_LOSS if damaged, FAILED_PRECONDITION if newer.
  static absl::StatusOr<Record> Decode(std::string_view bytes);
};

// Every message in NATS is its format version, its body, and a checksum of both.
std::string Sealed(std::string_view body);
absl::StatusOr<std::string_view> Unsealed(std::string_view bytes);

void PutSnapshotInfo(Encoder& out, const SnapshotInfo& snapshot);
SnapshotInfo GetSnapshotInfo(Decoder& in);

}  // namespace oteg
