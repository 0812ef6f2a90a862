#include "nats/applier.h"

#include <absl/time/clock.h>

#include "oteg/status.h"

namespace oteg {
namespace {

absl::Status Behind() { return absl::UnavailableError("this replica is catching up"); }

}  // namespace

absl::StatusOr<std::string> Applier::Fetch(uint64_t sequence, const std::string& blob) {
  // A node that has just become the leader may lack its last messages for a moment.
  constexpr int kMisses = 20;
  for (int misses = 0; !stopping_ && !overtaken_; absl::SleepFor(absl::Milliseconds(100))) {
    absl::StatusOr<std::string> bytes = group_.Download(blob);
    if (absl::IsUnavailable(bytes.status())) continue;
    if (!absl::IsNotFound(bytes.status())) return bytes;
    const absl::StatusOr<Ledger> newest = group_.LoadCheckpoint();
    if (absl::IsUnavailable(newest.status())) continue;
    if (newest.ok() && newest->position() >= sequence && !newest->Refers(blob)) overtaken_ = true;
    if (++misses > kMisses) return Error(Code::kDataLoss, "{} is missing from NATS", blob);
  }
  return Behind();
}

Applier::Outcome Applier::Install(uint64_t position, const std::string& name,
                                  const Ledger::StoredSnapshot& snapshot) {
  return replica_.Install(name, snapshot.info, [&] { return Fetch(position, snapshot.blob); });
}

void Applier::DeleteAllBut(const Ledger& checkpoint) {
  for (const std::string& name : replica_.Names()) {
    if (!checkpoint.models().contains(name)) replica_.Delete(name).IgnoreError();
  }
}

Applier::Outcome Applier::Apply(uint64_t sequence, const Record& record,
                                const Ledger::StoredSnapshot& latest, Submission* admitted) {
  using Kind = Record::Kind;
  if (record.kind == Kind::kAlias) return FeedbackReply();
  if (overtaken_ || stopping_) return Behind();
  if (record.kind == Kind::kCreate || record.kind == Kind::kReplace) {
    return Install(sequence, record.model, latest);
  }
  if (record.kind == Kind::kDelete) return replica_.Delete(record.model);
  if (record.kind == Kind::kSnapshot) return replica_.NoteSnapshot(record.model, latest.info);
  const auto change = [&]() -> absl::StatusOr<std::string> {
    return record.blob.empty() ? record.change : Fetch(sequence, record.blob);
  };
  return replica_.Apply(record.model, sequence, change, admitted);
}

}  // namespace oteg
