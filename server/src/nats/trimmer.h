#pragma once

#include "nats/follower.h"

namespace oteg {

// A thread that stores checkpoints, and removes from NATS what they make needless. Every replica
// runs one; each step may be repeated safely.
class Trimmer {
 public:
  // A ledger is checkpointed `delay` after it was reached, so that replicas which are only a
  // little behind are not overtaken.
  Trimmer(Group& group, Follower& follower, absl::Duration delay);
  ~Trimmer();

  absl::Status TrimBehind(const Ledger& ledger);

 private:
  void Run();
  // False once stopping.
  bool Pause();
  // Uploads that no record came to name, and garbage that a stopped replica left.
  absl::Status RemoveOrphans();

  Group& group_;
  Follower& follower_;
  const absl::Duration delay_;
  std::mutex mutex_;
  std::multimap<uint64_t, std::string> garbage_;  // Guarded by mutex_.
  std::promise<void> stop_;
  std::future<void> stopped_ = stop_.get_future();
  std::thread thread_;
};

}  // namespace oteg
