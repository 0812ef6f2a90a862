#pragma once

#include <cstdint>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "oteg/snapshot.h"
#include "storage/files.h"

namespace oteg {

// One model's snapshots and journal segments. No segment spans a snapshot's revision, so a
// snapshot and the segments that start after it give the model. For one thread at a time, though
// a SegmentWriter may append meanwhile.
class ModelDirectory {
 public:
  ModelDirectory(FileSystem& files, std::string path) : files_(files), path_(std::move(path)) {}

  // False for a directory that has no snapshot and no journal.
  bool HoldsModel() const;

  struct Recovered {
    Model model;
    uint64_t revision;
    SnapshotInfo snapshot;  // The one that it started from.
  };
  // Loads the newest sound snapshot, and replays the journal after it. Changes no file unless it
  // succeeds: then it cuts off a torn tail and syncs the rest.
  absl::StatusOr<Recovered> Recover();
  // No revision in these files is higher, even if they cannot be read.
  uint64_t RevisionBound() const;

  struct Draft {
    std::unique_ptr<PendingFile> file;
    SnapshotInfo info;
  };
  // Writes a snapshot. It counts once its file has been committed.
  absl::StatusOr<Draft> DraftSnapshot(const Model& model, uint64_t revision);
  absl::Status RemoveSnapshot(uint64_t revision);
  // Newest first, without any that are known to be damaged.
  absl::StatusOr<std::vector<SnapshotInfo>> ListSnapshots() const;
  absl::StatusOr<Model> LoadSnapshot(uint64_t revision, uint64_t memory_limit) const;

  // Removes all but the newest `keep` snapshots, and the journal before the oldest of those.
  absl::Status Trim(size_t keep);
  // The size of the segments that start after `revision`.
  uint64_t JournalBytes(uint64_t revision = 0) const;

  const std::string& path() const { return path_; }

 private:
  std::string SnapshotPath(uint64_t revision) const;
  std::string SegmentPath(uint64_t first_revision) const;
  std::vector<std::string> Names() const;
  absl::StatusOr<SnapshotInfo> InfoOf(uint64_t revision) const;
  absl::StatusOr<Recovered> LoadNewestSound(const std::vector<uint64_t>& snapshots,
                                            std::string& failures);

  FileSystem& files_;
  std::string path_;
  std::set<uint64_t> damaged_snapshots_;
};

}  // namespace oteg
