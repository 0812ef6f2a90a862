#pragma once

#include <map>
#include <string>
#include <vector>

#include "nats/record.h"

namespace oteg {

// Which models a group has, their snapshots and aliases: a function of the log alone, so the same
// on every replica. A stored ledger is a checkpoint. Its snapshots, and the log from ReplayFrom()
// on, give every model.
class Ledger {
 public:
  struct StoredSnapshot {
    SnapshotInfo info;
    std::string blob;
  };
  struct Entry {
    std::vector<StoredSnapshot> snapshots;  // Newest first; never empty.
    uint64_t base = 0;                      // The record that created or last replaced it.
    // The changes that the newest snapshot lacks lie between these; both are zero if none do.
    uint64_t first_change = 0;
    uint64_t last_change = 0;
  };

  // Takes in the record at position() + 1, and says whether it stands. Blobs that are of no more
  // use are added to `garbage`.
  absl::Status Apply(const Record& record, std::vector<std::string>& garbage);

  uint64_t position() const { return position_; }
  uint64_t ReplayFrom() const;
  const std::map<std::string, Entry>& models() const { return models_; }
  const Aliases& aliases() const { return aliases_; }
  bool Refers(const std::string& blob) const;

  std::string Encode() const;
  static absl::StatusOr<Ledger> Decode(std::string_view bytes);

 private:
  absl::Status ApplyToModel(const Record& record, std::vector<std::string>& garbage);

  uint64_t position_ = 0;
  std::map<std::string, Entry> models_;
  Aliases aliases_;
  std::map<uint64_t, std::string> change_blobs_;  // By sequence number.
};

}  // namespace oteg
