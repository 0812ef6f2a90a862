#include "nats/applier.h"

#include <absl/time/clock.h>

#include "absl/cleanup/cleanup.h"
#include "oteg/internal/guarded.h"
#include "oteg/status.h"

namespace oteg {
namespace {

using Kind = Record::Kind;

constexpr absl::Duration kPause = absl::Milliseconds(100);
constexpr std::chrono::seconds kSilence(2);

absl::Status Behind() { return absl::UnavailableError("this replica is catching up"); }

}  // namespace

absl::Status Applier::Persist(uint64_t sequence, const std::string& blob,
                              absl::FunctionRef<absl::Status()> fetch) {
  const int64_t most_misses = absl::FromChrono(kStaleAnswerTime) / kPause;
  for (int misses = 0; !halted(); absl::SleepFor(kPause)) {
    absl::Status status = fetch();
    if (absl::IsUnavailable(status)) continue;
    if (!absl::IsNotFound(status)) return status;
    const absl::StatusOr<Ledger> newest = group_.LoadCheckpoint();
    if (absl::IsUnavailable(newest.status())) continue;
    if (newest.ok() && newest->position() >= sequence && !newest->Refers(blob)) overtaken_ = true;
    if (++misses > most_misses) return Error(Code::kDataLoss, "{} is missing from NATS", blob);
  }
  return Behind();
}

absl::StatusOr<ByteSource> Applier::Fetch(uint64_t sequence, const std::string& blob) {
  return group_.Download(blob, [this, sequence, blob](absl::FunctionRef<absl::Status()> fetch) {
    return Persist(sequence, blob, fetch);
  });
}

Applier::Outcome Applier::Install(uint64_t position, const std::string& name,
                                  const Ledger::StoredSnapshot& snapshot, bool current) {
  downloads_.acquire();
  const absl::Cleanup release = [this] { downloads_.release(); };
  if (halted()) return Behind();
  return replica_.Install(
      name, snapshot.info, [&] { return Fetch(position, snapshot.blob); }, current);
}

void Applier::EndRecovery(const std::string& name) {
  if (!halted()) replica_.EndRecovery(name);
}

void Applier::DeleteAllBut(const Ledger& checkpoint) {
  for (const std::string& name : replica_.Names()) {
    if (!checkpoint.models().contains(name)) replica_.Delete(name).IgnoreError();
  }
}

Applier::Outcome Applier::ApplyChange(uint64_t sequence, const Record& record,
                                      Submission* admitted) {
  const auto change = [&]() -> absl::StatusOr<ByteSource> {
    return record.blob.empty() ? SourceOf(record.change) : Fetch(sequence, record.blob);
  };
  return replica_.Apply(record.model, sequence, record.change.size() + record.snapshot.size_bytes,
                        change, admitted);
}

Applier::Outcome Applier::Apply(uint64_t sequence, const Record& record,
                                const Ledger::StoredSnapshot& latest, Submission* admitted,
                                bool current) {
  if (record.kind == Kind::kAlias) return FeedbackReply();
  if (halted()) return Behind();
  try {
    if (record.BringsModel()) return Install(sequence, record.model, latest, current);
    if (record.kind == Kind::kDelete) return replica_.Delete(record.model);
    if (record.kind == Kind::kChange) return ApplyChange(sequence, record, admitted);
    return replica_.NoteSnapshot(record.model, latest.info);
  } catch (const std::bad_alloc&) {
    // It must not go on without this record.
    replica_.Drop(record.model);
    return Behind();
  }
}

absl::Status Applier::Replay(const std::string& name, uint64_t& next, uint64_t last) {
  OTEG_ASSIGN_OR_RETURN(const auto subscription, group_.Follow(next));
  for (; next <= last && !halted(); ++next) {
    const std::optional<Subscription::Message> message = subscription->Next(kSilence);
    if (!message || message->sequence != next) {
      OTEG_ASSIGN_OR_RETURN(const JetStream::StreamState log, group_.LogState());
      if (log.first > next) overtaken_ = true;
      return Behind();
    }
    OTEG_ASSIGN_OR_RETURN(const Record record, Record::Decode(message->bytes));
    if (record.kind != Kind::kChange || record.model != name) continue;
    ApplyChange(next, record, nullptr).IgnoreError();
    if (replica_.RevisionOf(name) < next) next = last;  // It has been dropped again.
  }
  return absl::OkStatus();
}

void Applier::Resynchronise(uint64_t position, const std::string& name,
                            const Ledger::Entry& entry) {
  if (halted()) return;
  const absl::Status done = Guarded([&]() -> absl::Status {
    if (entry.snapshots.empty()) return replica_.Delete(name).status();
    if (!Install(position, name, entry.snapshots[0], false).ok()) return absl::OkStatus();
    uint64_t next = std::max(entry.first_change, replica_.RevisionOf(name) + 1);
    while (next <= entry.last_change && !halted()) {
      const absl::Status status = Replay(name, next, entry.last_change);
      if (!absl::IsUnavailable(status)) OTEG_RETURN_IF_ERROR(status);
      if (!status.ok()) absl::SleepFor(kPause);
    }
    EndRecovery(name);
    return absl::OkStatus();
  });
  if (!done.ok()) replica_.Drop(name);
}

}  // namespace oteg
