#pragma once

#include <condition_variable>
#include <cstdint>

#include "registry/locks.h"

namespace oteg {

// A lock for many readers and one writer, who take turns: readers that come after the writer wait
// for it, and all get in before it can lock again. Its names are those that std::shared_lock needs.
class ABSL_LOCKABLE PhaseLock {
 public:
  // NOLINTBEGIN(readability-identifier-naming)
  void lock_shared() {
    Lock lock(mutex_);
    ++reads_;
    if (!writing_) {
      ++readers_;
      return;
    }
    ++waiting_readers_;
    for (const uint64_t phase = phase_; phase_ == phase;) opened_.wait(lock);
  }
  bool try_lock_shared() ABSL_SHARED_TRYLOCK_FUNCTION(true) {
    const Lock lock(mutex_);
    ++reads_;
    if (!writing_) ++readers_;
    return !writing_;
  }
  void unlock_shared() {
    const Lock lock(mutex_);
    if (--readers_ == 0 && writing_) emptied_.notify_one();
  }

  void lock() {
    Lock lock(mutex_);
    writing_ = true;
    while (readers_ > 0) emptied_.wait(lock);
  }
  void unlock() {
    const Lock lock(mutex_);
    writing_ = false;
    ++phase_;
    readers_ += waiting_readers_;
    waiting_readers_ = 0;
    opened_.notify_all();
  }
  // NOLINTEND(readability-identifier-naming)

  // How many readers have ever come.
  uint64_t reads() const {
    const Lock lock(mutex_);
    return reads_;
  }

 private:
  mutable Mutex mutex_;
  std::condition_variable opened_;
  std::condition_variable emptied_;
  size_t readers_ ABSL_GUARDED_BY(mutex_) = 0;
  size_t waiting_readers_ ABSL_GUARDED_BY(mutex_) = 0;
  bool writing_ ABSL_GUARDED_BY(mutex_) = false;  // Or waiting to.
  uint64_t phase_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t reads_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace oteg
