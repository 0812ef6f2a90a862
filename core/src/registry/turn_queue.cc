#include "registry/turn_queue.h"

#include <semaphore.h>

#include <algorithm>
#include <chrono>
#include <thread>

#include "oteg/status.h"

namespace oteg {
namespace {

constexpr std::chrono::milliseconds kPatiencePoll(20);
// Readers wait while a group is applied, so a group takes on no more than this.
constexpr size_t kGroupEvents = 4096;

}  // namespace

// A semaphore, not a condition variable: a whole group wakes at once, and none of them then needs
// the queue's lock.
struct TurnQueue::Waiter {
  Waiter(Submission* waiting, size_t event_count) : submission(waiting), events(event_count) {
    sem_init(&wake, 0, 0);
  }
  Waiter(const Waiter&) = delete;
  Waiter& operator=(const Waiter&) = delete;
  ~Waiter() { sem_destroy(&wake); }

  // By the wall clock, whose jumps only move one poll: ThreadSanitizer knows no sem_clockwait.
  bool SleepFor(std::chrono::nanoseconds time) {
    const timespec until =
        absl::ToTimespec(absl::FromChrono(std::chrono::system_clock::now() + time));
    return sem_timedwait(&wake, &until) == 0;
  }

  Submission* submission;  // Null for RunAlone.
  size_t events;
  bool chosen = false;  // To lead a turn, or into one. It will be woken exactly once.
  bool done = false;
  sem_t wake;
};

absl::Status TurnQueue::Wait(std::unique_lock<std::mutex>& lock, Waiter& waiter,
                             const Patience& patience) {
  waiters_.push_back(&waiter);
  events_ += waiter.events;
  const bool first = waiters_.size() == 1;
  lock.unlock();
  while (!first && !waiter.SleepFor(kPatiencePoll)) {
    absl::Status status = patience ? patience() : absl::OkStatus();
    if (status.ok()) continue;
    const std::scoped_lock leaving(mutex_);
    if (waiter.chosen) continue;
    std::erase(waiters_, &waiter);
    events_ -= waiter.events;
    return status;
  }
  return absl::OkStatus();
}

void TurnQueue::Release(size_t count) {
  std::vector<Waiter*> woken;
  {
    const std::scoped_lock lock(mutex_);
    // The next leader goes first, so that its sync overlaps these replies.
    if (waiters_.size() > count) woken.emplace_back(waiters_[count])->chosen = true;
    for (size_t at = 0; at < count; ++at, waiters_.pop_front()) {
      events_ -= waiters_.front()->events;
      waiters_.front()->done = true;
      if (at > 0) woken.push_back(waiters_.front());
    }
  }
  for (Waiter* waiter : woken) sem_post(&waiter->wake);
}

absl::Status TurnQueue::CheckRoom(size_t waiting_calls, size_t waiting_events,
                                  size_t events) const {
  if (waiting_calls == 0 ||
      (waiting_calls < max_calls_ && waiting_events + events <= max_events_)) {
    return absl::OkStatus();
  }
  return Error(Code::kResourceExhausted,
               "{} calls with {} events are waiting for this model, and the limits are {} and {}: "
               "retry later",
               waiting_calls, waiting_events, max_calls_, max_events_);
}

absl::Status TurnQueue::Submit(Submission& submission, const Patience& patience, Committer commit) {
  Waiter self(&submission, EventsIn(submission.change));
  // A batch has taken a while to arrive and parse. For one event, asking costs more than it saves.
  if (patience && self.events > 1) OTEG_RETURN_IF_ERROR(patience());
  std::unique_lock lock(mutex_);
  OTEG_RETURN_IF_ERROR(CheckRoom(waiters_.size(), events_, self.events));
  const bool contended = !waiters_.empty();
  OTEG_RETURN_IF_ERROR(Wait(lock, self, patience));
  if (self.done) return absl::OkStatus();

  // Calls that only lack a core can then join this group. On busy cores it saves two syncs in five.
  if (contended) std::this_thread::yield();
  lock.lock();
  std::vector<Submission*> group;
  size_t events = 0;
  for (Waiter* waiter : waiters_) {
    events += waiter->events;
    if (waiter->submission == nullptr || (waiter != &self && events > kGroupEvents)) break;
    waiter->chosen = true;
    group.push_back(waiter->submission);
  }
  lock.unlock();
  commit(group);
  Release(group.size());
  return absl::OkStatus();
}

absl::Status TurnQueue::RunAlone(const Patience& patience, absl::FunctionRef<absl::Status()> work) {
  Waiter self(nullptr, 0);
  std::unique_lock lock(mutex_);
  OTEG_RETURN_IF_ERROR(Wait(lock, self, patience));
  absl::Status status = work();
  Release(1);
  return status;
}

}  // namespace oteg
