#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <string>

namespace oteg {

// Runs each model's tasks in order, on a thread that lives while it has any, so that a busy model
// holds up no other. Thread-safe.
class Lanes {
 public:
  ~Lanes() { AwaitIdle(); }

  // Waits first while too many `bytes` are queued.
  void Push(const std::string& model, uint64_t sequence, size_t bytes, std::function<void()> task);

  // Whether the tasks up to `sequence` ended within `timeout`: the model's, or all if it is empty.
  bool Await(const std::string& model, uint64_t sequence, std::chrono::seconds timeout);
  void AwaitIdle();

  // The lowest sequence number of a task that has not ended; UINT64_MAX if all have.
  uint64_t Oldest() const;

 private:
  struct Task {
    uint64_t sequence;
    size_t bytes;
    std::function<void()> run;
  };
  void Drain(const std::string& model);

  mutable std::mutex mutex_;
  std::condition_variable ended_;
  std::map<std::string, std::deque<Task>> lanes_;  // Guarded by mutex_. The front is running.
  size_t bytes_ = 0;                               // Guarded by mutex_.
};

}  // namespace oteg
