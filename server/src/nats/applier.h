#pragma once

#include <atomic>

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
  // `admitted`, if not null, is the record's change as this replica sent it.
  Outcome Apply(uint64_t sequence, const Record& record, const Ledger::StoredSnapshot& latest,
                Submission* admitted);
  // Brings a model up to a snapshot of the checkpoint at `position`.
  Outcome Install(uint64_t position, const std::string& name,
                  const Ledger::StoredSnapshot& snapshot);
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
  absl::StatusOr<std::string> Fetch(uint64_t sequence, const std::string& blob);

  Replica replica_;
  Group& group_;
  std::atomic<bool> overtaken_ = false;
  std::atomic<bool> stopping_ = false;
};

}  // namespace oteg
