#pragma once

#include <deque>
#include <mutex>
#include <span>

#include "absl/functional/function_ref.h"
#include "oteg/registry.h"
#include "storage/change.h"

namespace oteg {

// A change on its way into the journal, and its outcome.
struct Submission {
  Change change;
  absl::StatusOr<FeedbackReply> outcome = FeedbackReply();
  Model::Preview preview;  // From its admission, if that was on this server.
};

// Gives callers the right to change one model, one at a time, in order of arrival. There is no
// thread of its own: the caller at the front commits for those behind it, so one sync serves many.
class TurnQueue {
 public:
  using Committer = absl::FunctionRef<void(std::span<Submission* const>)>;

  TurnQueue(size_t max_calls, size_t max_events) : max_calls_(max_calls), max_events_(max_events) {}

  // Returns once some caller's `commit` has set submission.outcome. Fails, with nothing committed,
  // if the queue is full or patience runs out first.
  absl::Status Submit(Submission& submission, const Patience& patience, Committer commit);

  // Whether a call with `events` may join those that are waiting. The first always may.
  absl::Status CheckRoom(size_t waiting_calls, size_t waiting_events, size_t events) const;

  // Runs `work` in a turn of its own.
  absl::Status RunAlone(const Patience& patience, absl::FunctionRef<absl::Status()> work);

 private:
  struct Waiter;

  // Joins the queue, unlocks it, and returns once `waiter` is at the front, or done.
  absl::Status Wait(std::unique_lock<std::mutex>& lock, Waiter& waiter, const Patience& patience);
  // Ends the turn of the first `count` waiters.
  void Release(size_t count);

  const size_t max_calls_;
  const size_t max_events_;
  std::mutex mutex_;
  std::deque<Waiter*> waiters_;  // Guarded by mutex_, as is each Waiter.
  size_t events_ = 0;            // Guarded by mutex_.
};

}  // namespace oteg
