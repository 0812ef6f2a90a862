#pragma once

#include <condition_variable>
#include <list>
#include <span>

#include "absl/functional/function_ref.h"
#include "oteg/internal/memory_budget.h"
#include "oteg/registry.h"
#include "registry/locks.h"
#include "storage/change.h"

namespace oteg {

using Outcome = absl::StatusOr<FeedbackReply>;

// A change on its way into the journal, and its outcome.
struct Submission {
  Change change;
  Outcome outcome = FeedbackReply();
  // From its admission.
  Model::PreparedBatch prepared;
  MemoryLease growth;
  // Polled by whichever thread commits it.
  Cancellation cancellation;
};

// Gives out the right to change one model, one turn at a time, in order of arrival. Changes that
// are waiting together share a turn, so that one sync serves many, and none of them needs a thread.
class TurnQueue {
 public:
  // Sets each one's outcome.
  using Committer = std::function<void(std::span<Submission* const>)>;
  // Has another thread call Drain.
  using Helper = std::function<void()>;

  struct TurnEnder {
    void operator()(TurnQueue* queue) const { queue->PassOn(); }
  };
  using Turn = std::unique_ptr<TurnQueue, TurnEnder>;

  TurnQueue(const RegistryOptions& options, Committer commit, Helper call_helper);

  // `done` is called once, on any thread, unless this throws. Nothing is committed if the queue is
  // full, or `cancellation` fails when the turn comes.
  void Post(Change change, Cancellation cancellation, std::function<void(Outcome)> done);
  // The same for a caller who waits, and polls `cancellation` itself.
  Outcome Submit(Change change, const Cancellation& cancellation);

  // Waits for a turn of the caller's own.
  absl::StatusOr<Turn> Take(const Cancellation& cancellation = {});

  // Commits groups until the queue is empty, or someone's own turn is next.
  void Drain();

 private:
  struct Waiter {
    Submission submission;
    size_t events = 0;
    std::function<void(Outcome)> done;  // Empty if its caller waits.
    bool wants_turn = false;
    bool chosen = false;  // Into a group, or for its own turn.
    bool ended = false;
  };
  using Waiters = std::list<Waiter>;

  // To make room, it may move callers who have given up into `gone`.
  absl::Status CheckRoom(size_t events, Waiters& gone) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // Until `has_come`. If it is cancelled first, the waiter has left the queue.
  absl::Status Await(std::unique_lock<std::mutex>& lock, Waiters::iterator waiter,
                     const Cancellation& cancellation, bool Waiter::*has_come)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // It lets go of the lock while it commits.
  void CommitGroup(std::unique_lock<std::mutex>& lock) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // Ends a turn.
  void PassOn();
  static void Answer(Waiters& ended);

  const size_t max_calls_;
  const size_t max_events_;
  const Committer commit_;
  const Helper call_helper_;
  Mutex mutex_;
  std::condition_variable changed_;
  Waiters waiters_ ABSL_GUARDED_BY(mutex_);
  Waiters answered_ ABSL_GUARDED_BY(mutex_);  // Ended, until their callers wake.
  size_t events_ ABSL_GUARDED_BY(mutex_) = 0;
  bool busy_ ABSL_GUARDED_BY(mutex_) =
      false;  // Someone has the turn, or has been called to take it.
};

}  // namespace oteg
