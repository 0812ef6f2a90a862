#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "registry/catalog.h"
#include "registry/journal.h"

namespace oteg {

// A thread that snapshots the changed models at each interval, and overdue ones in between.
class Registry::SnapshotTimer {
 public:
  SnapshotTimer(Catalog& catalog, Journal& journal);
  SnapshotTimer(const SnapshotTimer&) = delete;
  SnapshotTimer& operator=(const SnapshotTimer&) = delete;
  ~SnapshotTimer();

  // Snapshots each changed model that is overdue, or whose latest snapshot is older than `age`.
  // Logs each failure, and returns the first.
  absl::Status Sweep(absl::Duration age);

 private:
  void Run();

  Catalog& catalog_;
  Journal& journal_;
  std::mutex mutex_;
  std::condition_variable wake_;
  bool stopping_ = false;  // Guarded by mutex_.
  std::thread thread_;
};

}  // namespace oteg
