#include "oteg/internal/replica.h"

#include "oteg/internal/guarded.h"
#include "oteg/status.h"
#include "registry/replica_model.h"
#include "registry/shared_journal.h"

namespace oteg {
namespace {

// About what a change takes once decoded, as a multiple of its bytes in the log.
constexpr uint64_t kDecodedShare = 4;

absl::Status CatchingUp() { return absl::UnavailableError("this replica is catching up"); }

absl::StatusOr<Change> ReadChange(Replica::Source source) {
  OTEG_ASSIGN_OR_RETURN(const ByteSource pieces, source());
  OTEG_ASSIGN_OR_RETURN(const std::string bytes, pieces.ReadAll());
  Decoder in(bytes);
  Change change = GetChange(in);
  OTEG_RETURN_IF_ERROR(in.status());
  return change;
}

// Plans another replica's batch while readers are still in, and lets this one's admissions see what
// it is about to add. Whatever refuses it now will refuse it when it is applied.
void Foresee(HostedModel& hosted, Submission& submission) {
  auto* learn = std::get_if<LearnEvents>(&submission.change);
  if (learn == nullptr || learn->events.size() == 1) return;
  submission.prepared = hosted.model().Prepare(learn->events).value_or(Model::PreparedBatch());
  submission.growth = MemoryLease(hosted.resources().memory, MemoryUse::kLearning);
  submission.growth.Force(submission.prepared.added_bytes);
}

void SetLatestSnapshot(HostedModel& hosted, const SnapshotInfo& snapshot) {
  hosted.EditInfo([&](ModelInfo& info) {
    if (!info.latest_snapshot || info.latest_snapshot->revision != snapshot.revision) {
      info.journal_bytes = 0;
      hosted.unsnapshotted_seconds = 0;
    }
    info.latest_snapshot = snapshot;
  });
}

}  // namespace

absl::StatusOr<std::unique_ptr<Registry>> Replica::Open(const RegistryOptions& options,
                                                        Connect connect) {
  auto table = std::make_unique<ModelTable>(options);
  OTEG_ASSIGN_OR_RETURN(auto log, connect(Replica(*table)));
  auto journal = MakeSharedJournal(*table, std::move(log));
  return std::make_unique<Registry>(std::move(table), std::move(journal));
}

std::vector<std::string> Replica::Names() const {
  std::vector<std::string> names;
  for (const std::shared_ptr<HostedModel>& hosted : table_.List()) names.push_back(hosted->name());
  return names;
}

void Replica::Expect(const std::string& name) {
  table_.Insert(std::make_shared<ReplicaModel>(name, table_));
}

void Replica::EndRecovery(const std::string& name) {
  const auto hosted = table_.Find(name);
  if (!hosted.ok() || !(*hosted)->recovering()) return;
  const TurnQueue::Turn turn = *(*hosted)->turns().Take();
  (*hosted)->EndRecovery();
}

uint64_t Replica::RevisionOf(const std::string& name) const {
  const auto hosted = table_.Find(name);
  if (!hosted.ok()) return 0;
  const TurnQueue::Turn turn = *(*hosted)->turns().Take();
  return (*hosted)->dropped() ? 0 : (*hosted)->revision();
}

Replica::Outcome Replica::Install(const std::string& name, const SnapshotInfo& snapshot,
                                  Source source, bool current) {
  const uint64_t revision = snapshot.revision;
  const auto hosted = table_.Insert(std::make_shared<ReplicaModel>(name, table_));
  const TurnQueue::Turn turn = *hosted->turns().Take();
  if (current) hosted->NoteStarted();
  SetLatestSnapshot(*hosted, snapshot);
  if (hosted->dropped() || hosted->revision() < revision) {
    // No reader may see it go back to before the records that it has already applied.
    if (!current && !hosted->absence().ok()) hosted->Unload();
    const absl::Status loaded = Guarded([&]() -> absl::Status {
      OTEG_ASSIGN_OR_RETURN(ByteSource bytes, source());
      OTEG_ASSIGN_OR_RETURN(SnapshotReader reader, SnapshotReader::Open(std::move(bytes)));
      return hosted->Load(reader, revision);
    });
    if (absl::IsUnavailable(loaded)) return loaded;
    if (!loaded.ok()) hosted->Fail(loaded, revision);
    if (current) hosted->EndRecovery();
  }
  OTEG_RETURN_IF_ERROR(hosted->absence());
  return FeedbackReply{{}, revision};
}

Replica::Outcome Replica::Apply(const std::string& name, uint64_t revision, uint64_t bytes,
                                Source source, Submission* admitted) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, table_.Find(name));
  const TurnQueue::Turn turn = *hosted->turns().Take();
  OTEG_RETURN_IF_ERROR(hosted->absence());
  // A replay passes over what the snapshot holds, and so cannot say what came of it.
  if (revision <= hosted->revision()) return CatchingUp();
  MemoryLease decoded(hosted->resources().memory, MemoryUse::kCall);
  Submission submission = admitted != nullptr ? std::move(*admitted) : Submission();
  if (admitted == nullptr) {
    decoded.Force(kDecodedShare * bytes);
    const absl::Status read = Guarded([&]() -> absl::Status {
      OTEG_ASSIGN_OR_RETURN(submission.change, ReadChange(source));
      Foresee(*hosted, submission);
      return absl::OkStatus();
    });
    if (absl::IsUnavailable(read)) return read;
    if (!read.ok()) {
      hosted->Fail(Guarded([&] { return Prefixed(fmt::format("record {}: ", revision), read); }),
                   revision);
      return hosted->absence();
    }
  }
  hosted->Apply(std::array{&submission}, revision, admitted == nullptr).IgnoreError();
  hosted->EditInfo([&](ModelInfo& info) { info.journal_bytes += bytes; });
  return std::move(submission.outcome);
}

std::optional<uint64_t> Replica::DigestBefore(const std::string& name, uint64_t revision) const {
  const auto hosted = table_.Find(name);
  if (!hosted.ok()) return std::nullopt;
  const TurnQueue::Turn turn = *(*hosted)->turns().Take();
  if (!(*hosted)->absence().ok() || (*hosted)->revision() >= revision) return std::nullopt;
  return (*hosted)->model().Digest();
}

void Replica::Discard(const std::string& name) {
  const auto hosted = table_.Find(name);
  if (!hosted.ok()) return;
  const TurnQueue::Turn turn = *(*hosted)->turns().Take();
  if ((*hosted)->absence().ok()) (*hosted)->Unload();
}

void Replica::Drop(const std::string& name) {
  const auto hosted = table_.Find(name);
  if (!hosted.ok()) return;
  const TurnQueue::Turn turn = *(*hosted)->turns().Take();
  (*hosted)->Fail(OutOfMemory(), 0);
}

Replica::Outcome Replica::NoteSnapshot(const std::string& name, const SnapshotInfo& snapshot) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, table_.Find(name));
  SetLatestSnapshot(*hosted, snapshot);
  return FeedbackReply();
}

void Replica::SetAliases(Aliases aliases) { table_.SetAliases(std::move(aliases)); }

Replica::Outcome Replica::Delete(const std::string& name) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, table_.Find(name));
  table_.Erase(name);
  const TurnQueue::Turn turn = *hosted->turns().Take();
  hosted->MarkDeleted();
  return FeedbackReply();
}

}  // namespace oteg
