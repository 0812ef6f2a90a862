#pragma once

#include <condition_variable>
#include <thread>

#include "registry/catalog.h"
#include "registry/journal.h"
#include "registry/locks.h"

namespace oteg {

// A thread that starts what no caller asks for: snapshots of the changed models at each interval,
// of overdue ones in between, and reloads of those that were dropped. It waits for no model.
class Registry::Caretaker {
 public:
  Caretaker(Catalog& catalog, Journal& journal);
  Caretaker(const Caretaker&) = delete;
  Caretaker& operator=(const Caretaker&) = delete;
  ~Caretaker();

  // Snapshots each changed model, in the caller's thread. Logs each failure, and returns the first.
  absl::Status SnapshotAll();

 private:
  void Run();
  // A snapshot is due once the latest is older than `age`.
  void Round(absl::Duration age);
  bool IsOverdue(HostedModel& hosted, const SnapshotInfo& latest) const;
  void Schedule(const std::shared_ptr<HostedModel>& hosted);
  absl::Status Snapshot(HostedModel& hosted, const Patience& patience);

  Catalog& catalog_;
  Journal& journal_;
  Mutex mutex_;
  std::condition_variable wake_;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace oteg
