#pragma once

#include <cstdint>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "oteg/snapshot.h"
#include "storage/files.h"
#include "storage/pace.h"
#include "storage/segment.h"
#include "storage/snapshot_file.h"

namespace oteg {

// One model's snapshots and journal segments. No segment spans a snapshot's revision, so a
// snapshot and the segments that start after it give the model. For one thread at a time, though
// a SegmentWriter may append meanwhile.
class ModelDirectory {
 public:
  ModelDirectory(FileSystem& files, std::string path) : files_(files), path_(std::move(path)) {}

  // False for a directory that has no snapshot and no journal.
  bool HoldsModel() const;

  // Takes a snapshot's model as the one to replay into.
  using Load = absl::FunctionRef<absl::Status(SnapshotReader&)>;
  // Loads the newest sound snapshot, which it returns, and replays the journal after it. Changes no
  // file unless it succeeds: then it cuts off a torn tail and syncs the rest. RESOURCE_EXHAUSTED or
  // CANCELLED from `load`, and any error from `replay`, end it.
  absl::StatusOr<SnapshotInfo> Recover(Load load, Replay replay);
  // No revision in these files is higher, even if they cannot be read.
  uint64_t RevisionBound() const;

  struct Draft {
    std::unique_ptr<PendingFile> file;
    SnapshotInfo info;
  };
  // Writes a snapshot. It counts once its file has been committed.
  absl::StatusOr<Draft> DraftSnapshot(const FileHeader& header,
                                      absl::FunctionRef<absl::Status(ByteSink)> write, Pace pace);
  absl::StatusOr<Draft> DraftSnapshot(const Model& model, uint64_t revision);
  absl::Status RemoveSnapshot(uint64_t revision);
  // Newest first, without any that are known to be damaged.
  absl::StatusOr<std::vector<SnapshotInfo>> ListSnapshots() const;
  absl::StatusOr<SnapshotReader> OpenSnapshot(uint64_t revision) const;
  // Whether a snapshot counts as requested.
  absl::Status MarkRequested(uint64_t revision, bool requested);

  // Keeps the newest `timed` snapshots that were not requested, and the newest `requested` that
  // were. Only the newest `timed` of either kind keep the journal behind them.
  absl::Status Trim(size_t timed, size_t requested);
  // The size of the segments that start after `revision`.
  uint64_t JournalBytes(uint64_t revision = 0) const;

  const std::string& path() const { return path_; }

 private:
  std::string SnapshotPath(uint64_t revision) const;
  std::string SegmentPath(uint64_t first_revision) const;
  std::string MarkPath(uint64_t revision) const;
  std::vector<std::string> Names() const;
  absl::StatusOr<SnapshotInfo> InfoOf(uint64_t revision) const;
  absl::StatusOr<SnapshotInfo> LoadNewestSound(const std::vector<uint64_t>& snapshots, Load load,
                                               std::string& failures);

  FileSystem& files_;
  std::string path_;
  std::set<uint64_t> damaged_snapshots_;
};

}  // namespace oteg
