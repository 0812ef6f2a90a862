#pragma once

#include <atomic>
#include <semaphore>

#include "nats/group.h"
#include "oteg/internal/replica.h"

namespace oteg {

// Makes the models in memory follow the records that stand. Calls about one model come one at a
// time, in the log's order. While NATS is away they wait for it.
class Applier {
 public:
  using Outcome = Replica::Outcome;

  Applier(Replica replica, Group& group) : replica_(replica), group_(group) {}

  // `latest` is the model's newest snapshot once the ledger has taken the record in.
  // `admitted`, if not null, is the record's change as this replica sent it. A record is `current`
  // if it came after this replica started.
  Outcome Apply(uint64_t sequence, const Record& record, const Ledger::StoredSnapshot& latest,
                Submission* admitted, bool current);
  // Brings a model up to a snapshot of the ledger at `position`.
  Outcome Install(uint64_t position, const std::string& name,
                  const Ledger::StoredSnapshot& snapshot, bool current);
  // Brings a model up to its entry in the ledger at `position`, reading the log for itself.
  void Resynchronise(uint64_t position, const std::string& name, const Ledger::Entry& entry);
  void Expect(const std::string& name) { replica_.Expect(name); }
  void EndRecovery(const std::string& name);
  std::optional<uint64_t> DigestAt(uint64_t sequence, const std::string& name) const {
    return halted() ? std::nullopt : replica_.DigestBefore(name, sequence);
  }
  // From any thread.
  void Discard(const std::string& name) { replica_.Discard(name); }
  // As soon as the ledger has them, since they belong to no one model.
  void SetAliases(const Ledger& ledger) { replica_.SetAliases(ledger.aliases()); }
  // Deletes the models that a checkpoint lacks.
  void DeleteAllBut(const Ledger& checkpoint);

  // Whether a blob was removed before this replica came to it. Nothing more is applied until the
  // models have been installed from a newer checkpoint, and Resume has been called.
  bool overtaken() const { return overtaken_; }
  void Resume() { overtaken_ = false; }
  void Stop() { stopping_ = true; }

 private:
  // UNAVAILABLE if stopping or overtaken; any other error is lasting damage.
  absl::StatusOr<ByteSource> Fetch(uint64_t sequence, const std::string& blob);
  absl::Status Persist(uint64_t sequence, const std::string& blob,
                       absl::FunctionRef<absl::Status()> fetch);
  Outcome ApplyChange(uint64_t sequence, const Record& record, Submission* admitted);
  // Applies the model's changes from `next` to `last`, until the subscription falls silent.
  absl::Status Replay(const std::string& name, uint64_t& next, uint64_t last);
  bool halted() const { return overtaken_ || stopping_; }

  Replica replica_;
  Group& group_;
  std::counting_semaphore<> downloads_{8};  // Of whole models.
  std::atomic<bool> overtaken_ = false;
  std::atomic<bool> stopping_ = false;
};

}  // namespace oteg
