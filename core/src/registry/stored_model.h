#pragma once

#include "registry/hosted_model.h"
#include "storage/model_directory.h"
#include "storage/segment_writer.h"

namespace oteg {

// A storage failure is the server's, whatever the system call's code says of the path.
absl::Status StorageError(const absl::Status& status);

// A hosted model whose journal is a local directory.
class StoredModel final : public HostedModel {
 public:
  StoredModel(const std::string& name, Resources& resources, const std::string& path);

  // These hold a turn. This one is OK unless storage has failed for good, which it then makes
  // known.
  absl::Status CheckWritable();
  void Recover() ABSL_EXCLUSIVE_LOCKS_REQUIRED(directory_mutex);
  // No revision that is stored is higher, though the model may have been dropped short of it.
  uint64_t RevisionBound() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(directory_mutex);

  void NoteSnapshot(const SnapshotInfo& snapshot) ABSL_EXCLUSIVE_LOCKS_REQUIRED(directory_mutex);

  // Taken before a turn, never during one, so that a snapshot can be written while feedback goes
  // on.
  Mutex directory_mutex;
  ModelDirectory directory ABSL_GUARDED_BY(directory_mutex);
  SegmentWriter writer;  // Guarded by the turn.
  std::atomic<uint64_t> unsnapshotted_bytes = 0;

 private:
  void CommitGroup(std::span<Submission* const> group) override;
};

}  // namespace oteg
