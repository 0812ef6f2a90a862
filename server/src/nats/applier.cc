#include "nats/applier.h"

#include <absl/time/clock.h>
#include <spdlog/spdlog.h>

#include "oteg/snapshot.h"
#include "oteg/status.h"

namespace oteg {
namespace {

absl::Status Behind() { return absl::UnavailableError("this replica is catching up"); }

template <typename Work>
void InTurn(HostedModel& hosted, const Work& work) {
  const auto run = [&] {
    work();
    return absl::OkStatus();
  };
  hosted.turns().RunAlone({}, run).IgnoreError();
}

void MarkDamaged(HostedModel& hosted, const absl::Status& reason, uint64_t revision) {
  InTurn(hosted, [&] { hosted.MarkDamaged(reason, revision); });
  spdlog::error("{}", MessageOf(hosted.absence()));
}

void NoteSnapshot(HostedModel& hosted, const SnapshotInfo& snapshot) {
  hosted.EditInfo([&](ModelInfo& info) {
    info.latest_snapshot = snapshot;
    info.journal_bytes = 0;
  });
}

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
  const uint64_t revision = snapshot.info.revision;
  const std::shared_ptr<HostedModel> hosted =
      catalog_.Find(name).value_or(std::make_shared<ReplicaModel>(name, catalog_));
  if (hosted->revision() < revision) {
    const absl::StatusOr<std::string> bytes = Fetch(position, snapshot.blob);
    if (absl::IsUnavailable(bytes.status())) return bytes.status();
    absl::StatusOr<Model> model = bytes.ok() ? DecodeSnapshot(*bytes) : bytes.status();
    if (model.ok()) {
      InTurn(*hosted, [&] { hosted->Install(*std::move(model), revision); });
    } else {
      MarkDamaged(*hosted, model.status(), revision);
    }
  }
  NoteSnapshot(*hosted, snapshot.info);
  catalog_.Insert(hosted);
  OTEG_RETURN_IF_ERROR(hosted->absence());
  return FeedbackReply{{}, revision};
}

Applier::Outcome Applier::Delete(const std::string& name) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, catalog_.Find(name));
  catalog_.Erase(name);
  InTurn(*hosted, [&] { hosted->MarkDeleted(); });
  return FeedbackReply();
}

Applier::Outcome Applier::ApplyChange(uint64_t sequence, const Record& record, HostedModel& hosted,
                                      Submission* admitted) {
  OTEG_RETURN_IF_ERROR(hosted.absence());
  // A replay passes over what the snapshot holds, and so cannot say what came of it.
  if (sequence <= hosted.revision()) return Behind();
  const absl::StatusOr<std::string> bytes =
      record.blob.empty() ? record.change : Fetch(sequence, record.blob);
  if (absl::IsUnavailable(bytes.status())) return bytes.status();
  Decoder in(bytes.ok() ? std::string_view(*bytes) : "");
  in.Fail(bytes.status());
  Submission submission = admitted != nullptr ? std::move(*admitted) : Submission{GetChange(in)};
  if (!in.ok()) {
    MarkDamaged(hosted, Prefixed(fmt::format("record {}: ", sequence), in.status()), sequence);
    return hosted.absence();
  }
  InTurn(hosted, [&] { hosted.Apply(std::array{&submission}, sequence); });
  hosted.EditInfo([&](ModelInfo& info) { info.journal_bytes += bytes->size(); });
  return std::move(submission.outcome);
}

Applier::Outcome Applier::Apply(uint64_t sequence, const Record& record,
                                const Ledger::StoredSnapshot& latest, Submission* admitted) {
  using Kind = Record::Kind;
  if (overtaken_ || stopping_) return Behind();
  if (record.kind == Kind::kCreate || record.kind == Kind::kReplace) {
    return Install(sequence, record.model, latest);
  }
  if (record.kind == Kind::kDelete) return Delete(record.model);
  OTEG_ASSIGN_OR_RETURN(const auto hosted, catalog_.Find(record.model));
  if (record.kind == Kind::kChange) return ApplyChange(sequence, record, *hosted, admitted);
  NoteSnapshot(*hosted, latest.info);
  return FeedbackReply();
}

}  // namespace oteg
