#include "nats/follower.h"

#include <spdlog/spdlog.h>

#include <random>

#include "oteg/internal/guarded.h"
#include "oteg/status.h"

namespace oteg {
namespace {

using namespace std::chrono_literals;

constexpr auto kQuiet = 250ms;      // With no message for this long, ask the leader for news.
constexpr auto kDeliveryTime = 3s;  // For a committed record to reach this replica.
constexpr auto kCancellationPoll = 20ms;
constexpr auto kLargestLag = 10s;  // In reading the log. It allows for an election.
// Behind another replica, in applying it. To count as caught up, it must be within so many records.
constexpr auto kLongestArrears = 700ms;
constexpr size_t kArrearsOfCaughtUp = 2;

absl::Status NotDelivered() {
  return absl::UnavailableError("this replica is behind the log: retry, or try another");
}

}  // namespace

Follower::Follower(Replica replica, Group& group, std::chrono::nanoseconds audit_period)
    : group_(group),
      applier_(replica, group),
      next_token_(uint64_t{std::random_device()()} << 32 | std::random_device()()),
      auditor_(group, audit_period,
               [this](const std::string& model) {
                 applier_.Discard(model);
                 Resynchronise(model);
               }),
      thread_([this] { Run(); }) {}

Follower::~Follower() {
  stopping_ = true;
  applier_.Stop();
  thread_.join();
  lanes_.AwaitIdle();  // Their tasks may use the auditor.
}

void Follower::Run() {
  for (absl::Status logged; !stopping_;) {
    const auto attempt = [&]() -> absl::Status {
      if (const std::scoped_lock lock(mutex_); diverged_) return stuck_;
      OTEG_ASSIGN_OR_RETURN(const JetStream::StreamState log, PollLog());
      if (next_ == 0 || log.first > next_ || applier_.overtaken()) {
        OTEG_RETURN_IF_ERROR(StartFromCheckpoint());
      }
      // From one record back, to see that the log is still the one that was read.
      OTEG_ASSIGN_OR_RETURN(const auto subscription,
                            group_.Follow(std::max<uint64_t>(1, next_ - 1)));
      return Follow(*subscription);
    };
    const absl::Status status = Guarded(attempt);
    // A record may have been taken in only in part.
    if (const std::scoped_lock lock(mutex_); status == OutOfMemory()) next_ = 0;
    if (status.ok()) continue;
    if (!absl::IsUnavailable(status)) {
      if (std::exchange(logged, status) != status) spdlog::error("{}", MessageOf(status));
      const std::scoped_lock lock(mutex_);
      if (!diverged_) stuck_ = status;
    }
    std::this_thread::sleep_for(absl::IsUnavailable(status) ? 100ms : 1000ms);
  }
}

absl::StatusOr<JetStream::StreamState> Follower::PollLog() {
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
    } else if (overdue || subscription.is_closed()) {
      break;
    } else {
      const absl::StatusOr<JetStream::StreamState> log = PollLog();
      overdue = log.ok() && log->last >= next_;
      const std::scoped_lock lock(mutex_);
      if (log.ok() && !overdue && !diverged_) stuck_ = absl::OkStatus();
    }
  }
  return absl::OkStatus();
}

absl::Status Follower::StartFromCheckpoint() {
  OTEG_ASSIGN_OR_RETURN(const JetStream::StreamState log, PollLog());
  OTEG_ASSIGN_OR_RETURN(const Ledger checkpoint, group_.LoadCheckpoint());
  OTEG_ASSIGN_OR_RETURN(const JetStream::StreamState later, PollLog());
  if (log.first > checkpoint.ReplayFrom() || later.last < checkpoint.position()) {
    misfit_since_ = std::min(misfit_since_, Steady::now());
    return Error(
        Steady::now() < misfit_since_ + kStaleAnswerTime ? Code::kUnavailable : Code::kDataLoss,
        "the log has the records {} to {}, and its newest checkpoint needs {} to {}", log.first,
        later.last, checkpoint.ReplayFrom(), checkpoint.position());
  }
  misfit_since_ = Steady::time_point::max();
  {
    const std::scoped_lock lock(mutex_);
    next_ = read_checksum_ = 0;
  }
  lanes_.AwaitIdle();
  applier_.Resume();
  applier_.DeleteAllBut(checkpoint);
  spdlog::info("starting from the checkpoint at record {}", checkpoint.position());
  const std::scoped_lock lock(mutex_);
  ledger_ = checkpoint;
  applier_.SetAliases(ledger_);
  for (const auto& [name, entry] : checkpoint.models()) {
    applier_.Expect(name);
    lanes_.Push(
        name, 0, 0,
        [this, position = checkpoint.position(), model = name, snapshot = entry.snapshots[0]] {
          applier_.Install(position, model, snapshot, false).IgnoreError();
        });
  }
  next_ = checkpoint.ReplayFrom();
  recover_until_ = later.last;
  EndRecoveriesIfRead();
  advanced_.notify_all();
  return absl::OkStatus();
}

void Follower::EndRecoveriesIfRead() {
  if (next_ != recover_until_ + 1) return;
  for (const auto& [name, entry] : ledger_.models()) {
    applier_.Expect(name);
    if (detached_.contains(name)) continue;
    lanes_.Push(name, recover_until_, 0, [this, model = name] { applier_.EndRecovery(model); });
  }
}

void Follower::StartResynchronising(const std::string& model, uint64_t sequence) {
  if (!detached_.insert(model).second) return;
  lanes_.Push(model, sequence, 0, [this, model] {
    std::unique_lock lock(mutex_);
    // While the log is first read, the ledger may lack changes that were acknowledged long ago.
    while (next_ != 0 && next_ <= recover_until_ && !stopping_ && !applier_.overtaken())
      advanced_.wait_for(lock, kQuiet);
    detached_.erase(model);
    const uint64_t position = ledger_.position();
    const auto found = ledger_.models().find(model);
    const Ledger::Entry entry = found != ledger_.models().end() ? found->second : Ledger::Entry();
    lock.unlock();
    applier_.Resynchronise(position, model, entry);
  });
}

void Follower::Resynchronise(const std::string& model) {
  const std::scoped_lock lock(mutex_);
  StartResynchronising(model, ledger_.position());
}

absl::Status Follower::Judge(uint64_t sequence, const Record& record, size_t bytes) {
  const bool is_change = record.kind == Record::Kind::kChange;
  if (is_change) bytes_read_ += bytes + record.snapshot.size_bytes;
  // Up to the checkpoint's position, all but the changes is in the ledger already.
  if (sequence <= ledger_.position()) return is_change ? absl::OkStatus() : NotDelivered();
  std::vector<std::string> garbage;
  absl::Status verdict = ledger_.Apply(record, garbage);
  for (std::string& blob : garbage) garbage_.emplace(sequence, std::move(blob));
  if (record.IsClaim()) {
    uint64_t& lapses = claims_[record.model];
    if (record.kind == Record::Kind::kClaim &&
        std::cmp_less(absl::ToUnixMicros(record.snapshot.create_time), lapses)) {
      return absl::AlreadyExistsError("");
    }
    lapses = record.base;
  }
  if (record.kind == Record::Kind::kAlias) applier_.SetAliases(ledger_);
  if (record.kind == Record::Kind::kDelete) bytes_at_snapshot_.erase(record.model);
  if (!is_change && !record.blob.empty()) bytes_at_snapshot_[record.model] = bytes_read_;
  if (!is_change && record.IsKept()) ++progress_;
  return verdict;
}

void Follower::StartDigest(uint64_t sequence, const std::string& model, const Waiter& waiter) {
  if (sequence <= recover_until_ || detached_.contains(model)) {
    if (waiter) waiter->outcome.set_value(NotDelivered());
    return;
  }
  auditor_.NoteCheck(sequence, model);
  lanes_.Push(model, sequence, sizeof(Record), [=, this] {
    const Steady::time_point start = Steady::now();
    const std::optional<uint64_t> digest = applier_.DigestAt(sequence, model);
    if (digest) auditor_.Give(sequence, *digest, Steady::now() - start);
    if (waiter)
      waiter->outcome.set_value(digest ? Applier::Outcome(FeedbackReply{{}, sequence})
                                       : NotDelivered());
  });
}

absl::Status Follower::Audit(const std::string& model, uint64_t divergences) {
  OTEG_ASSIGN_OR_RETURN(const FeedbackReply check,
                        Commit({{.kind = Record::Kind::kCheck, .model = model}}, {})[0]);
  if (auditor_.AwaitAgreement(check.revision) && auditor_.divergences() == divergences)
    return absl::OkStatus();
  return absl::UnavailableError("this replica's state differs from another's: try again");
}

absl::Status Follower::Dispatch(uint64_t sequence, std::string_view bytes) {
  absl::StatusOr<Record> decoded = Record::Decode(bytes);
  OTEG_RETURN_IF_ERROR(Prefixed(fmt::format("log record {}: ", sequence), decoded.status()));
  const auto record = std::make_shared<const Record>(*std::move(decoded));
  const std::string& model = record->model;
  const Waiter waiter = TakeWaiter(record->token);
  const auto answer = [waiter](Applier::Outcome outcome) {
    if (waiter) waiter->outcome.set_value(std::move(outcome));
  };
  const std::scoped_lock lock(mutex_);
  if (diverged_) {
    answer(stuck_);
    return stuck_;
  }
  const absl::Status verdict = Judge(sequence, *record, bytes.size());
  // A model that is far behind reads the log for itself, so that the others need not wait for it.
  if (record->IsKept() && lanes_.IsFull(model)) StartResynchronising(model, sequence);
  if (record->kind == Record::Kind::kChange) {
    lanes_.NoteDoneElsewhere(model, record->base);
    if (verdict.ok() && sequence > recover_until_) auditor_.NoteChange(model);
  }
  if (record->kind == Record::Kind::kCheck) {
    StartDigest(sequence, model, waiter);
  } else if (record->kind == Record::Kind::kDigest) {
    auditor_.NoteDigest(*record);
  } else if (record->IsClaim()) {
    answer(verdict.ok() ? Applier::Outcome(FeedbackReply()) : verdict);
  } else if (detached_.contains(model)) {
    answer(verdict.ok() ? NotDelivered() : verdict);
  } else {
    Ledger::StoredSnapshot latest;
    if (record->kind != Record::Kind::kChange && ledger_.models().contains(model))
      latest = ledger_.models().at(model).snapshots[0];
    lanes_.Push(model, sequence, bytes.size() + sizeof(Record),
                [=, this, current = sequence > recover_until_] {
                  Submission* admitted = waiter ? waiter->admitted.get() : nullptr;
                  answer(verdict.ok() ? applier_.Apply(sequence, *record, latest, admitted, current)
                                      : verdict);
                });
  }
  next_ = sequence + 1;
  read_checksum_ = Checksum(bytes);
  stuck_ = absl::OkStatus();
  EndRecoveriesIfRead();
  advanced_.notify_all();
  return absl::OkStatus();
}

Follower::Waiter Follower::TakeWaiter(uint64_t token) {
  const std::scoped_lock lock(mutex_);
  const auto entry = waiters_.extract(token);
  return entry.empty() ? nullptr : entry.mapped();
}

Applier::Outcome Follower::AwaitOutcome(uint64_t token, std::future<Applier::Outcome>& outcome,
                                        Steady::time_point deadline,
                                        const Cancellation& cancellation) {
  while (outcome.wait_for(kCancellationPoll) != std::future_status::ready) {
    // Once read, a record takes as long as it takes, unless it is waiting for NATS.
    if (Steady::now() > deadline && (TakeWaiter(token) || !reachable_)) return NotDelivered();
    if (absl::Status status = Poll(cancellation); !status.ok()) {
      TakeWaiter(token);
      return status;
    }
  }
  return outcome.get();
}

std::vector<Applier::Outcome> Follower::Commit(std::vector<Record> records,
                                               const Cancellation& cancellation,
                                               std::vector<std::shared_ptr<Submission>> admitted) {
  admitted.resize(records.size());
  std::vector<std::future<Applier::Outcome>> futures;
  std::unique_lock lock(mutex_);
  if (!stuck_.ok()) return {records.size(), stuck_};
  for (size_t at = 0; at < records.size(); ++at) {
    const Waiter& waiter = waiters_[records[at].token = next_token_++] =
        std::make_shared<Sender>(Sender{std::move(admitted[at])});
    if (records[at].kind == Record::Kind::kChange)
      records[at].base =
          std::max<uint64_t>(1, std::min(next_, lanes_.OldestOf(records[at].model))) - 1;
    futures.push_back(waiter->outcome.get_future());
  }
  const uint64_t unread = next_;
  lock.unlock();

  const std::vector<absl::StatusOr<uint64_t>> sequences = group_.Append(records);
  const Steady::time_point deadline = Steady::now() + kDeliveryTime;
  std::vector<Applier::Outcome> outcomes;
  for (size_t at = 0; at < records.size(); ++at) {
    const absl::StatusOr<uint64_t>& sequence = sequences[at];
    const uint64_t token = records[at].token;
    // A record that has been read is committed, whatever became of its acknowledgement.
    if (!sequence.ok() && TakeWaiter(token)) {
      outcomes.emplace_back(sequence.status());
    } else if (sequence.ok() && *sequence < unread && TakeWaiter(token)) {
      outcomes.emplace_back(LoseFaith(*sequence));
    } else {
      NoteLast(sequence.value_or(0));
      outcomes.push_back(AwaitOutcome(token, futures[at], deadline, cancellation));
    }
  }
  return outcomes;
}

absl::StatusOr<uint64_t> Follower::ReadToEnd() {
  OTEG_ASSIGN_OR_RETURN(const JetStream::StreamState log, PollLog());
  std::unique_lock lock(mutex_);
  const bool read =
      advanced_.wait_for(lock, kDeliveryTime, [&] { return next_ > log.last || !stuck_.ok(); });
  OTEG_RETURN_IF_ERROR(stuck_);
  if (!read) return NotDelivered();
  return log.last;
}

absl::Status Follower::CatchUp(const std::string& model, const Cancellation& cancellation) {
  OTEG_ASSIGN_OR_RETURN(const uint64_t last, ReadToEnd());
  while (!lanes_.Await(model, last, kCancellationPoll)) {
    OTEG_RETURN_IF_ERROR(Poll(cancellation));
    if (!reachable_ || stopping_) return NotDelivered();
  }
  const bool overtaken = applier_.overtaken();
  const std::scoped_lock lock(mutex_);
  return !overtaken && next_ > last ? absl::OkStatus() : NotDelivered();
}

// Every replica has the same work to do, so one that a model keeps busy is as good as the others,
// unless one of them has long finished it.
JournalStatus Follower::Status() {
  const std::scoped_lock lock(mutex_);
  const uint64_t unapplied = std::max<uint64_t>(1, std::min(next_, lanes_.Oldest()));
  if (next_ > goal_) {
    goal_ = last_;
    goal_time_ = Steady::now();
  }
  const Lanes::Arrears arrears = lanes_.arrears();
  has_caught_up_ |= next_ + kArrearsOfCaughtUp > last_ && arrears.tasks <= kArrearsOfCaughtUp;
  has_caught_up_ &= arrears.age < kLongestArrears;
  return {reachable_, last_ + 1 - std::min(last_ + 1, unapplied),
          has_caught_up_ && stuck_.ok() && !group_.refused() &&
              Steady::now() - goal_time_ < kLargestLag,
          auditor_.divergences()};
}

uint64_t Follower::BytesSinceSnapshot(const std::string& model) const {
  const std::scoped_lock lock(mutex_);
  const auto found = bytes_at_snapshot_.find(model);
  return bytes_read_ - (found != bytes_at_snapshot_.end() ? found->second : 0);
}

absl::Time Follower::ClaimLapses(const std::string& work) const {
  const std::scoped_lock lock(mutex_);
  const auto found = claims_.find(work);
  return absl::FromUnixMicros(found != claims_.end() ? static_cast<int64_t>(found->second) : 0);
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
