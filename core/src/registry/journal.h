#pragma once

#include <string>
#include <vector>

#include "registry/hosted_model.h"

namespace oteg {

// Orders every change, makes it durable, and only then applies it to the Catalog. Thread-safe.
// Each HostedModel passed in is one that this journal put in the catalog.
class Journal {
 public:
  virtual ~Journal() = default;

  // Waits until every change to `name` that another replica has acknowledged is applied here.
  virtual absl::Status CatchUp(const std::string& /*name*/) { return absl::OkStatus(); }

  // The caller has reserved the name.
  virtual absl::Status Add(const std::string& name, Model model) = 0;
  virtual absl::Status Replace(HostedModel& hosted, Model model) = 0;
  virtual absl::Status Delete(HostedModel& hosted) = 0;
  // An empty `model` deletes the alias.
  virtual absl::Status SetAlias(const std::string& alias, const std::string& model) = 0;
  virtual absl::StatusOr<FeedbackReply> Commit(HostedModel& hosted, Change change,
                                               const Patience& patience) = 0;

  // With `purge`, nothing older than the snapshot stays stored.
  virtual absl::StatusOr<SnapshotInfo> Snapshot(HostedModel& hosted, bool purge) = 0;
  // Whether so much has been journaled that a snapshot should not wait for the timer.
  virtual bool SnapshotOverdue(HostedModel& hosted) = 0;
  virtual JournalStatus Status() const { return {}; }
  // Newest first.
  virtual absl::StatusOr<std::vector<SnapshotInfo>> ListSnapshots(HostedModel& hosted) = 0;
  virtual absl::StatusOr<Model> LoadSnapshot(HostedModel& hosted, uint64_t revision,
                                             uint64_t memory_limit) = 0;
};

}  // namespace oteg
