#pragma once

// The standard locks, annotated so that Clang's -Wthread-safety checks which one guards what.

#include <mutex>
#include <shared_mutex>

#include "absl/base/thread_annotations.h"

namespace oteg {

class ABSL_LOCKABLE Mutex : public std::mutex {
 public:
  // For a lambda that runs under the lock, and an object that no other thread can reach yet.
  void AssumeHeld() const ABSL_ASSERT_EXCLUSIVE_LOCK() {}
};

class ABSL_LOCKABLE SharedMutex : public std::shared_mutex {};

// A std::unique_lock. Its base is what a condition variable waits on.
template <typename Annotated, typename Native = Annotated>
class ABSL_SCOPED_LOCKABLE Lock : public std::unique_lock<Native> {
 public:
  explicit Lock(Annotated& mutex) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex)
      : std::unique_lock<Native>(mutex) {}
  ~Lock() ABSL_UNLOCK_FUNCTION() {}

  void Release() ABSL_UNLOCK_FUNCTION() { this->unlock(); }
  void Retake() ABSL_EXCLUSIVE_LOCK_FUNCTION() { this->lock(); }
};
Lock(Mutex&)->Lock<Mutex, std::mutex>;

template <typename Annotated>
class ABSL_SCOPED_LOCKABLE ReadLock {
 public:
  explicit ReadLock(Annotated& mutex) ABSL_SHARED_LOCK_FUNCTION(mutex) : lock_(mutex) {}
  ReadLock(Annotated& mutex, std::adopt_lock_t adopt) ABSL_SHARED_LOCKS_REQUIRED(mutex)
      : lock_(mutex, adopt) {}
  ~ReadLock() ABSL_UNLOCK_FUNCTION() {}

 private:
  std::shared_lock<Annotated> lock_;
};

}  // namespace oteg
