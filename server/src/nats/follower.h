#pragma once

#include <future>
#include <set>
#include <thread>

#include "nats/applier.h"
#include "nats/auditor.h"
#include "nats/lanes.h"

namespace oteg {

// A thread that reads a group's log in order, with no gaps, into the ledger and the models. If the
// log has been trimmed past it, it starts again from the newest checkpoint. Thread-safe.
class Follower {
 public:
  Follower(Replica replica, Group& group, std::chrono::nanoseconds audit_period);
  ~Follower();

  // Appends the records, and waits until they have been applied here. After an error other than a
  // record's own refusal, it may be applied even so. `admitted` has the changes that they encode,
  // if the caller has those, which spares this replica decoding and checking them again.
  std::vector<Applier::Outcome> Commit(std::vector<Record> records,
                                       const Cancellation& cancellation,
                                       std::vector<std::shared_ptr<Submission>> admitted = {});

  // Waits until all that the log holds now has been read, and is on its way to the models. Returns
  // the last record's number.
  absl::StatusOr<uint64_t> ReadToEnd();
  // And until the model has it all.
  absl::Status CatchUp(const std::string& model, const Cancellation& cancellation);
  // Has the model brought up to the ledger by itself, after which it follows the log again.
  void Resynchronise(const std::string& model);

  // As in SharedLog.
  absl::Status Audit(const std::string& model, uint64_t divergences);
  JournalStatus Status();

  Ledger ledger() const;
  // Empty if there is no such model.
  Ledger::Entry EntryOf(const std::string& model) const;
  // Of the whole log, as far as it has been read here.
  uint64_t BytesSinceSnapshot(const std::string& model) const;
  // When the claim on some work lapses, as far as has been read here.
  absl::Time ClaimLapses(const std::string& work) const;
  // Blobs that the ledger has let go of, by the position at which it did.
  std::multimap<uint64_t, std::string> TakeGarbage();
  // Grows whenever a checkpoint could trim more than before.
  uint64_t progress() const { return progress_; }

 private:
  using Steady = std::chrono::steady_clock;
  struct Sender {
    std::shared_ptr<Submission> admitted;
    std::promise<Applier::Outcome> outcome;
  };
  using Waiter = std::shared_ptr<Sender>;

  void Run();
  // Until the subscription is of no more use.
  absl::Status Follow(Subscription& subscription);
  absl::Status StartFromCheckpoint();
  absl::Status Dispatch(uint64_t sequence, std::string_view bytes);
  absl::StatusOr<JetStream::StreamState> PollLog();
  // These hold mutex_.
  absl::Status Judge(uint64_t sequence, const Record& record, size_t bytes);
  void StartResynchronising(const std::string& model, uint64_t sequence);
  void EndRecoveriesIfRead();
  void StartDigest(uint64_t sequence, const std::string& model, const Waiter& waiter);

  Applier::Outcome AwaitOutcome(uint64_t token, std::future<Applier::Outcome>& outcome,
                                Steady::time_point deadline, const Cancellation& cancellation);
  Waiter TakeWaiter(uint64_t token);
  void NoteLast(uint64_t sequence);
  // NATS has dropped records that this replica has read, so it may no longer write or snapshot.
  absl::Status LoseFaith(uint64_t sequence);

  Group& group_;
  Applier applier_;
  std::atomic<bool> stopping_ = false;
  std::atomic<bool> reachable_ = true;
  std::atomic<uint64_t> progress_ = 0;
  std::atomic<uint64_t> next_token_;

  mutable std::mutex mutex_;  // Guards the rest, but for the last three.
  std::condition_variable advanced_;
  Ledger ledger_;
  std::multimap<uint64_t, std::string> garbage_;
  uint64_t next_ = 0;           // The record to read next; zero until a checkpoint has been loaded.
  uint64_t last_ = 0;           // The log's last record, as far as is known.
  absl::Status stuck_;          // Why the log cannot be read on, if retrying will not help.
  bool diverged_ = false;       // Then stuck_ is for good.
  uint64_t read_checksum_ = 0;  // Of record next_ - 1; zero if it was not read here.
  uint64_t goal_ = 0;           // What last_ was at goal_time_.
  Steady::time_point goal_time_ = Steady::now();
  // Since when the checkpoint has not fitted the log. For the thread alone.
  Steady::time_point misfit_since_ = Steady::time_point::max();
  std::map<uint64_t, Waiter> waiters_;  // By token, until their record has been read.
  uint64_t recover_until_ = 0;          // The log's last record when the checkpoint was loaded.
  // Models whose records are passed over, since a resynchronisation that has yet to start covers
  // them.
  std::set<std::string> detached_;
  std::map<std::string, uint64_t> claims_;  // When each lapses, in Unix microseconds.
  uint64_t bytes_read_ = 0;
  std::map<std::string, uint64_t> bytes_at_snapshot_;

  bool has_caught_up_ = false;  // With the other replicas, since it last fell behind.

  Lanes lanes_;
  Auditor auditor_;
  std::thread thread_;
};

}  // namespace oteg
