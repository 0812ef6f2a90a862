#include "registry/turn_queue.h"

#include <algorithm>
#include <chrono>

#include "oteg/status.h"

namespace oteg {
namespace {

constexpr std::chrono::milliseconds kPatiencePoll(20);
// Readers wait while a group is applied, so a group takes on no more than this.
constexpr size_t kGroupEvents = 4096;

}  // namespace

absl::Status TurnQueue::Wait(std::unique_lock<std::mutex>& lock, Waiter& waiter,
                             const Patience& patience) {
  waiters_.push_back(&waiter);
  events_ += waiter.events;
  while (!waiter.done && waiters_.front() != &waiter) {
    if (!patience) {
      waiter.wake.wait(lock);
      continue;
    }
    waiter.wake.wait_for(lock, kPatiencePoll);
    if (waiter.taken) continue;
    if (absl::Status status = patience(); !status.ok()) {
      std::erase(waiters_, &waiter);
      events_ -= waiter.events;
      if (!waiters_.empty()) waiters_.front()->wake.notify_one();
      return status;
    }
  }
  return absl::OkStatus();
}

void TurnQueue::Release(size_t count) {
  for (; count > 0; --count) {
    Waiter& waiter = *waiters_.front();
    waiters_.pop_front();
    events_ -= waiter.events;
    waiter.done = true;
    waiter.wake.notify_one();
  }
  if (!waiters_.empty()) waiters_.front()->wake.notify_one();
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
  Waiter self{&submission, EventsIn(submission.change)};
  if (patience) OTEG_RETURN_IF_ERROR(patience());
  std::unique_lock lock(mutex_);
  OTEG_RETURN_IF_ERROR(CheckRoom(waiters_.size(), events_, self.events));
  OTEG_RETURN_IF_ERROR(Wait(lock, self, patience));
  if (self.done) return absl::OkStatus();

  std::vector<Submission*> group;
  size_t events = 0;
  for (Waiter* waiter : waiters_) {
    events += waiter->events;
    if (waiter->submission == nullptr || (waiter != &self && events > kGroupEvents)) break;
    waiter->taken = true;
    group.push_back(waiter->submission);
  }
  lock.unlock();
  commit(group);
  lock.lock();
  Release(group.size());
  return absl::OkStatus();
}

absl::Status TurnQueue::RunAlone(const Patience& patience, absl::FunctionRef<absl::Status()> work) {
  Waiter self{nullptr};
  std::unique_lock lock(mutex_);
  OTEG_RETURN_IF_ERROR(Wait(lock, self, patience));
  lock.unlock();
  absl::Status status = work();
  lock.lock();
  Release(1);
  return status;
}

}  // namespace oteg
