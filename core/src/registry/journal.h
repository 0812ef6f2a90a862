#pragma once

#include <string>
#include <vector>

#include "registry/hosted_model.h"

namespace oteg {

// Orders every change, makes it durable, and only then applies it to the ModelTable. Thread-safe.
// Each HostedModel passed in is one that this journal put in the table, and has ended its first
// recovery. Changes to what a model has learnt go by its own HostedModel::submissions().
class Journal {
 public:
  virtual ~Journal() = default;

  // Waits until every change to `name` that another replica has acknowledged is applied here.
  virtual absl::Status CatchUp(const std::string& /*name*/, const Cancellation& /*cancellation*/) {
    return absl::OkStatus();
  }
  virtual JournalStatus Status() const { return {}; }

  // The caller has reserved the name.
  virtual absl::Status Add(const std::string& name, LeasedModel model) = 0;
  virtual absl::Status Replace(HostedModel& hosted, LeasedModel model) = 0;
  virtual absl::Status Delete(HostedModel& hosted) = 0;
  // `model` is a stored form, as in aliases.h. An empty one deletes the alias.
  virtual absl::Status SetAlias(const std::string& alias, const std::string& model) = 0;
  // Starts to load a model that is recovering, and has been dropped, on another thread.
  virtual void Reload(HostedModel& hosted) = 0;

  // A timed one may be put off, and then this gives the latest.
  virtual absl::StatusOr<SnapshotInfo> Snapshot(HostedModel& hosted, SnapshotKind kind,
                                                const Cancellation& cancellation) = 0;
  // What has been journaled since the latest snapshot.
  virtual uint64_t UnsnapshottedBytes(HostedModel& hosted) = 0;
  // Newest first.
  virtual absl::StatusOr<std::vector<SnapshotInfo>> ListSnapshots(HostedModel& hosted) = 0;
  virtual absl::StatusOr<SnapshotReader> OpenSnapshot(HostedModel& hosted, uint64_t revision) = 0;
  // The newest is what the model is recovered from, so that one only stops being a requested one.
  virtual absl::Status DeleteSnapshot(HostedModel& hosted, uint64_t revision) = 0;
};

}  // namespace oteg
