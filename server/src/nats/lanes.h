#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <string>

#include "oteg/internal/workers.h"

namespace oteg {

// Runs each model's tasks in order, so that a busy model holds up no other, and knows how far each
// has come. Thread-safe.
class Lanes {
 public:
  // The task holds `bytes` while it waits.
  void Push(const std::string& model, uint64_t sequence, size_t bytes, std::function<void()> task);
  // Whether so much is waiting, and so much of it for this model, that it should get no more.
  bool IsFull(const std::string& model) const;

  // Whether the model's tasks up to `sequence` ended within `timeout`.
  bool Await(const std::string& model, uint64_t sequence, std::chrono::milliseconds timeout);
  void AwaitIdle() { workers_.AwaitIdle(); }

  // The lowest sequence number of a task that has not ended; UINT64_MAX if all have.
  uint64_t Oldest() const;
  uint64_t OldestOf(const std::string& model) const;

  // Another replica has applied the model's records up to this one.
  void NoteDoneElsewhere(const std::string& model, uint64_t sequence);
  // Of the tasks that another replica has done: the most in one lane, and the longest since.
  struct Arrears {
    size_t tasks = 0;
    std::chrono::steady_clock::duration age{};
  };
  Arrears arrears() const;

 private:
  struct Lane {
    std::deque<uint64_t> sequences;  // The first is running.
    size_t bytes = 0;
    // When each of the first few was known to be done elsewhere.
    std::deque<std::chrono::steady_clock::time_point> overtaken;
  };

  mutable std::mutex mutex_;
  std::condition_variable ended_;
  std::map<std::string, Lane> lanes_;  // Guarded by mutex_.
  size_t bytes_ = 0;                   // Guarded by mutex_.
  Workers workers_;
};

}  // namespace oteg
