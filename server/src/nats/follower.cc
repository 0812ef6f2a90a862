#include "nats/follower.h"

#include <spdlog/spdlog.h>

#include <random>

#include "oteg/status.h"

namespace oteg {
namespace {

using namespace std::chrono_literals;

constexpr auto kQuiet = 250ms;      // With no message for this long, ask the leader for news.
constexpr auto kDeliveryTime = 3s;  // For a committed record to reach this replica.
constexpr auto kApplyTime = 10s;
constexpr auto kLargestLag = 10s;

absl::Status NotDelivered() {
  return absl::UnavailableError("this replica is behind the log: retry, or try another");
}

}  // namespace

Follower::Follower(Replica replica, Group& group)
    : group_(group),
      applier_(replica, group),
      next_token_(uint64_t{std::random_device()()} << 32 | std::random_device()()),
      thread_([this] { Run(); }) {}

Follower::~Follower() {
  stopping_ = true;
  applier_.Stop();
  thread_.join();
}

void Follower::Run() {
  for (absl::Status logged; !stopping_;) {
    const auto attempt = [&]() -> absl::Status {
      if (const std::scoped_lock lock(mutex_); diverged_) return stuck_;
      OTEG_ASSIGN_OR_RETURN(const JetStream::StreamState log, Poll());
      if (next_ == 0 || log.first > next_ || applier_.overtaken()) {
        OTEG_RETURN_IF_ERROR(StartFromCheckpoint());
      }
      // From one record back, to see that the log is still the one that was read.
      OTEG_ASSIGN_OR_RETURN(const auto subscription,
                            group_.Follow(std::max<uint64_t>(1, next_ - 1)));
      return Follow(*subscription);
    };
    const absl::Status status = attempt();
    if (status.ok()) continue;
    if (!absl::IsUnavailable(status)) {
      if (std::exchange(logged, status) != status) spdlog::error("{}", MessageOf(status));
      const std::scoped_lock lock(mutex_);
      if (!diverged_) stuck_ = status;
    }
    std::this_thread::sleep_for(absl::IsUnavailable(status) ? 100ms : 1000ms);
  }
}

absl::StatusOr<JetStream::StreamState> Follower::Poll() {
  absl::StatusOr<JetStream::StreamState> log = group_.LogState();
  if (reachable_.exchange(log.ok()) != log.ok()) {
    log.ok() ? spdlog::info("NATS is back") : spdlog::warn("{}", MessageOf(log.status()));
  }
  if (log.ok()) NoteLast(log->last);
  return log;
}

void Follower::NoteLast(uint64_t sequence) {
  const std::scoped_lock lock(mutex_);
  last_ = std::max(last_, sequence);
}

absl::Status Follower::LoseFaith(uint64_t sequence) {
  const std::scoped_lock lock(mutex_);
  diverged_ = true;
  return stuck_ = Error(Code::kDataLoss,
                        "NATS has lost acknowledged records, around {}: export any model whose "
                        "events you need from this replica, then restart it",
                        sequence);
}

absl::Status Follower::Follow(Subscription& subscription) {
  for (bool overdue = false; !stopping_ && !applier_.overtaken();) {
    if (const std::optional<Subscription::Message> message = subscription.Next(kQuiet)) {
      NoteLast(message->sequence + message->pending);
      if (message->sequence > next_) return absl::UnavailableError("a record was passed over");
      if (message->sequence + 1 == next_ && read_checksum_ != 0 &&
          read_checksum_ != Checksum(message->bytes)) {
        return LoseFaith(message->sequence);
      }
      if (message->sequence == next_) OTEG_RETURN_IF_ERROR(Dispatch(next_, message->bytes));
      overdue = false;
    } else if (overdue) {
      break;
    } else {
      const absl::StatusOr<JetStream::StreamState> log = Poll();
      overdue = log.ok() && log->last >= next_;
      const std::scoped_lock lock(mutex_);
      if (log.ok() && !overdue && !diverged_) stuck_ = absl::OkStatus();
    }
  }
  return absl::OkStatus();
}

absl::Status Follower::StartFromCheckpoint() {
  OTEG_ASSIGN_OR_RETURN(const JetStream::StreamState log, Poll());
  OTEG_ASSIGN_OR_RETURN(const Ledger checkpoint, group_.LoadCheckpoint());
  if (log.first > checkpoint.ReplayFrom()) {
    return Error(Code::kDataLoss, "the log starts at {}, and its newest checkpoint needs record {}",
                 log.first, checkpoint.ReplayFrom());
  }
  OTEG_ASSIGN_OR_RETURN(const JetStream::StreamState later, Poll());
  if (later.last < checkpoint.position()) {
    return Error(Code::kDataLoss, "the log ends at {}, before its newest checkpoint at {}",
                 later.last, checkpoint.position());
  }
  {
    const std::scoped_lock lock(mutex_);
    next_ = read_checksum_ = 0;
  }
  lanes_.AwaitIdle();
  applier_.Resume();
  applier_.DeleteAllBut(checkpoint);
  for (const auto& [name, entry] : checkpoint.models()) {
    const Applier::Outcome installed =
        applier_.Install(checkpoint.position(), name, entry.snapshots[0]);
    if (absl::IsUnavailable(installed.status())) return installed.status();
  }
  spdlog::info("starting from the checkpoint at record {}", checkpoint.position());
  const std::scoped_lock lock(mutex_);
  ledger_ = checkpoint;
  applier_.SetAliases(ledger_);
  next_ = checkpoint.ReplayFrom();
  advanced_.notify_all();
  return absl::OkStatus();
}

absl::Status Follower::Dispatch(uint64_t sequence, std::string_view bytes) {
  absl::StatusOr<Record> decoded = Record::Decode(bytes);
  OTEG_RETURN_IF_ERROR(Prefixed(fmt::format("log record {}: ", sequence), decoded.status()));
  const auto record = std::make_shared<const Record>(*std::move(decoded));
  const bool is_change = record->kind == Record::Kind::kChange;
  std::unique_lock lock(mutex_);
  if (diverged_) return stuck_;
  // Up to the checkpoint's position, all but the changes is in the ledger already.
  absl::Status verdict = is_change ? absl::OkStatus() : NotDelivered();
  if (sequence > ledger_.position()) {
    std::vector<std::string> garbage;
    verdict = ledger_.Apply(*record, garbage);
    for (std::string& blob : garbage) garbage_.emplace(sequence, std::move(blob));
    if (record->kind == Record::Kind::kAlias) applier_.SetAliases(ledger_);
    if (!is_change) ++progress_;
  }
  Ledger::StoredSnapshot latest;
  if (!is_change && ledger_.models().contains(record->model)) {
    latest = ledger_.models().at(record->model).snapshots[0];
  }
  lock.unlock();

  const Waiter waiter = TakeWaiter(record->token);
  lanes_.Push(record->model, sequence, bytes.size() + sizeof(Record),
              [this, sequence, record, verdict, latest, waiter] {
                Submission* admitted = waiter ? waiter->admitted.get() : nullptr;
                Applier::Outcome outcome =
                    verdict.ok() ? applier_.Apply(sequence, *record, latest, admitted) : verdict;
                if (waiter) waiter->outcome.set_value(std::move(outcome));
              });
  lock.lock();
  next_ = sequence + 1;
  read_checksum_ = Checksum(bytes);
  if (!diverged_) stuck_ = absl::OkStatus();
  advanced_.notify_all();
  return absl::OkStatus();
}

Follower::Waiter Follower::TakeWaiter(uint64_t token) {
  const std::scoped_lock lock(mutex_);
  const auto entry = waiters_.extract(token);
  return entry.empty() ? nullptr : entry.mapped();
}

Applier::Outcome Follower::Commit(Record record, const Patience& patience,
                                  std::shared_ptr<Submission> admitted) {
  record.token = next_token_++;
  std::unique_lock lock(mutex_);
  OTEG_RETURN_IF_ERROR(stuck_);
  const Waiter& waiter = waiters_[record.token] =
      std::make_shared<Sender>(Sender{std::move(admitted)});
  std::future<Applier::Outcome> outcome = waiter->outcome.get_future();
  const uint64_t unread = next_;
  lock.unlock();

  const absl::StatusOr<uint64_t> sequence = group_.Append(record);
  // A record that has been read is committed, whatever became of its acknowledgement.
  if (!sequence.ok() && TakeWaiter(record.token)) return sequence.status();
  if (sequence.ok() && *sequence < unread && TakeWaiter(record.token)) return LoseFaith(*sequence);
  NoteLast(sequence.value_or(0));
  const Steady::time_point deadline = Steady::now() + kDeliveryTime;
  while (outcome.wait_for(20ms) != std::future_status::ready) {
    // Once read, a record takes as long as it takes, unless it is waiting for NATS.
    if (Steady::now() > deadline && (TakeWaiter(record.token) || !reachable_))
      return NotDelivered();
    if (absl::Status status = patience ? patience() : absl::OkStatus(); !status.ok()) {
      TakeWaiter(record.token);
      return status;
    }
  }
  return outcome.get();
}

absl::Status Follower::CatchUp(const std::string& model) {
  OTEG_ASSIGN_OR_RETURN(const JetStream::StreamState log, Poll());
  std::unique_lock lock(mutex_);
  const bool read =
      advanced_.wait_for(lock, kDeliveryTime, [&] { return next_ > log.last || !stuck_.ok(); });
  OTEG_RETURN_IF_ERROR(stuck_);
  lock.unlock();
  const bool applied = read && lanes_.Await(model, log.last, kApplyTime);
  const bool overtaken = applier_.overtaken();
  lock.lock();
  return applied && !overtaken && next_ > log.last ? absl::OkStatus() : NotDelivered();
}

JournalStatus Follower::Status() {
  const std::scoped_lock lock(mutex_);
  const uint64_t unapplied = std::max<uint64_t>(1, std::min(next_, lanes_.Oldest()));
  if (unapplied > goal_) {
    goal_ = last_;
    goal_time_ = Steady::now();
  }
  return {reachable_, last_ + 1 - std::min(last_ + 1, unapplied),
          stuck_.ok() && Steady::now() - goal_time_ < kLargestLag};
}

Ledger Follower::ledger() const {
  const std::scoped_lock lock(mutex_);
  return ledger_;
}

Ledger::Entry Follower::EntryOf(const std::string& model) const {
  const std::scoped_lock lock(mutex_);
  const auto entry = ledger_.models().find(model);
  if (entry == ledger_.models().end()) return {};
  return entry->second;
}

std::multimap<uint64_t, std::string> Follower::TakeGarbage() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(garbage_, {});
}

}  // namespace oteg
