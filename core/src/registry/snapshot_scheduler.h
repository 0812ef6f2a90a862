#pragma once

#include <condition_variable>
#include <thread>

#include "registry/journal.h"
#include "registry/locks.h"
#include "registry/model_table.h"

namespace oteg {

// A thread that starts what no caller asks for: snapshots of the changed models at each interval,
// of overdue ones in between, and reloads of those that were dropped. It waits for no model.
class Registry::SnapshotScheduler {
 public:
  SnapshotScheduler(ModelTable& table, Journal& journal);
  SnapshotScheduler(const SnapshotScheduler&) = delete;
  SnapshotScheduler& operator=(const SnapshotScheduler&) = delete;
  ~SnapshotScheduler();

  // Snapshots each changed model, in the caller's thread. Logs each failure, and returns the first.
  absl::Status SnapshotAll();

 private:
  void Run();
  // A snapshot is due once the latest is older than `age`.
  void Round(absl::Duration age);
  bool IsOverdue(HostedModel& hosted, const SnapshotInfo& latest) const;
  void Schedule(const std::shared_ptr<HostedModel>& hosted);
  absl::Status Snapshot(HostedModel& hosted, const Cancellation& cancellation);

  ModelTable& table_;
  Journal& journal_;
  Mutex mutex_;
  std::condition_variable wake_;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace oteg
