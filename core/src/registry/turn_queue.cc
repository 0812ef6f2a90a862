#include "registry/turn_queue.h"

#include <chrono>

#include "oteg/internal/guarded.h"
#include "oteg/status.h"

namespace oteg {
namespace {

constexpr std::chrono::milliseconds kCancellationPoll(20);
// No caller is answered until its whole group has been applied.
constexpr size_t kGroupEvents = 4096;

}  // namespace

TurnQueue::TurnQueue(const RegistryOptions& options, Committer commit, Helper call_helper)
    : max_calls_(options.max_queued_calls),
      max_events_(options.max_queued_events),
      commit_(std::move(commit)),
      call_helper_(std::move(call_helper)) {}

absl::Status TurnQueue::CheckRoom(size_t events, Waiters& gone) {
  const auto has_room = [&] {
    mutex_.AssumeHeld();
    return waiters_.empty() || (waiters_.size() < max_calls_ && events_ + events <= max_events_);
  };
  for (auto next = waiters_.begin(); next != waiters_.end() && !has_room();) {
    const auto waiter = next++;
    const absl::Status waning =
        waiter->chosen ? absl::OkStatus() : Poll(waiter->submission.cancellation);
    if (waning.ok()) continue;
    waiter->submission.outcome = waning;
    events_ -= waiter->events;
    gone.splice(gone.end(), waiters_, waiter);
  }
  if (has_room()) return absl::OkStatus();
  return Error(Code::kResourceExhausted,
               "{} calls with {} events are waiting for this model, and the limits are {} and {}: "
               "retry later",
               waiters_.size(), events_, max_calls_, max_events_);
}

void TurnQueue::Answer(Waiters& ended) {
  for (Waiter& waiter : ended) {
    Outcome outcome = std::exchange(waiter.submission, {}).outcome;
    IfMemoryAllows([&] { waiter.done(std::move(outcome)); });
  }
}

void TurnQueue::Post(Change change, Cancellation cancellation, std::function<void(Outcome)> done) {
  const size_t events = EventsIn(change);
  Waiters added;
  added.push_back({{.change = std::move(change), .cancellation = std::move(cancellation)},
                   events,
                   std::move(done)});
  Waiters gone;
  Lock lock(mutex_);
  const absl::Status room = Guarded([&] {
    mutex_.AssumeHeld();
    return CheckRoom(events, gone);
  });
  if (room.ok()) {
    events_ += events;
    waiters_.splice(waiters_.end(), added);
  } else {
    added.front().submission.outcome = room;
    gone.splice(gone.end(), added);
  }
  const bool starts = room.ok() && !std::exchange(busy_, true);
  lock.Release();
  Answer(gone);
  if (starts) PassOn();
}

Outcome TurnQueue::Submit(Change change, const Cancellation& cancellation) {
  const size_t events = EventsIn(change);
  // A batch has taken a while to arrive and parse. For one event, asking costs more than it saves.
  if (events > 1) OTEG_RETURN_IF_ERROR(Poll(cancellation));
  Waiters added;
  added.push_back({{std::move(change)}, events});
  const auto self = added.begin();
  Waiters gone;
  Lock lock(mutex_);
  absl::Status status = Guarded([&] {
    mutex_.AssumeHeld();
    return CheckRoom(events, gone);
  });
  bool leads = false;
  if (status.ok()) {
    events_ += events;
    waiters_.splice(waiters_.end(), added);
    leads = !std::exchange(busy_, true);
    if (leads) CommitGroup(lock);
    status = Await(lock, self, cancellation, &Waiter::ended);
  }
  if (status.ok()) added.splice(added.end(), answered_, self);
  lock.Release();
  Answer(gone);
  if (leads) PassOn();
  return status.ok() ? std::move(self->submission.outcome) : status;
}

absl::StatusOr<TurnQueue::Turn> TurnQueue::Take(const Cancellation& cancellation) {
  Lock lock(mutex_);
  if (std::exchange(busy_, true)) {
    const auto self = waiters_.insert(waiters_.end(), {.wants_turn = true});
    OTEG_RETURN_IF_ERROR(Await(lock, self, cancellation, &Waiter::chosen));
    waiters_.erase(self);
  }
  return Turn(this);
}

absl::Status TurnQueue::Await(std::unique_lock<std::mutex>& lock, Waiters::iterator waiter,
                              const Cancellation& cancellation, bool Waiter::*has_come) {
  while (!changed_.wait_for(lock, kCancellationPoll, [&] { return (*waiter).*has_come; })) {
    lock.unlock();
    absl::Status status = Guarded([&] { return Poll(cancellation); });
    lock.lock();
    if (status.ok() || waiter->chosen) continue;
    events_ -= waiter->events;
    waiters_.erase(waiter);
    return status;
  }
  return absl::OkStatus();
}

void TurnQueue::CommitGroup(std::unique_lock<std::mutex>& lock) {
  size_t count = 0;
  size_t events = 0;
  for (Waiter& waiter : waiters_) {
    if (waiter.wants_turn || (count > 0 && events + waiter.events > kGroupEvents)) break;
    waiter.chosen = true;
    events += waiter.events;
    ++count;
  }
  std::vector<Submission*> group;
  const auto first = waiters_.begin();
  absl::Status failure = Guarded([&] {
    for (auto waiter = first; group.size() < count; ++waiter) group.push_back(&waiter->submission);
    return absl::OkStatus();
  });
  lock.unlock();
  if (failure.ok()) {
    failure = Guarded([&] {
      std::erase_if(group, [](Submission* submission) {
        const absl::Status waning = Poll(submission->cancellation);
        if (!waning.ok()) submission->outcome = waning;
        return !waning.ok();
      });
      if (!group.empty()) commit_(group);
      return absl::OkStatus();
    });
  }
  lock.lock();
  Waiters ended;
  for (events_ -= events; count > 0; --count) {
    Waiter& waiter = waiters_.front();
    if (!failure.ok()) waiter.submission.outcome = failure;
    waiter.submission.growth = {};
    waiter.ended = true;
    Waiters& next = waiter.done ? ended : answered_;
    next.splice(next.end(), waiters_, waiters_.begin());
  }
  if (!answered_.empty()) changed_.notify_all();
  lock.unlock();
  Answer(ended);
  ended.clear();
  lock.lock();
}

void TurnQueue::Drain() {
  Lock lock(mutex_);
  while (!waiters_.empty() && !waiters_.front().wants_turn) CommitGroup(lock);
  busy_ = !waiters_.empty();
  if (!busy_) return;
  waiters_.front().chosen = true;
  changed_.notify_all();
}

void TurnQueue::PassOn() {
  Lock lock(mutex_);
  if (waiters_.empty()) {
    busy_ = false;
  } else if (waiters_.front().wants_turn) {
    waiters_.front().chosen = true;
    changed_.notify_all();
  } else {
    lock.Release();
    const absl::Status called = Guarded([this] {
      call_helper_();
      return absl::OkStatus();
    });
    if (!called.ok()) Drain();
  }
}

}  // namespace oteg
