#include "oteg/internal/replica.h"

#include <spdlog/spdlog.h>

#include "oteg/snapshot.h"
#include "oteg/status.h"
#include "registry/shared_journal.h"

namespace oteg {
namespace {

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

void SetLatestSnapshot(HostedModel& hosted, const SnapshotInfo& snapshot) {
  hosted.EditInfo([&](ModelInfo& info) {
    info.latest_snapshot = snapshot;
    info.journal_bytes = 0;
  });
}

}  // namespace

absl::StatusOr<std::unique_ptr<Registry>> Replica::Open(const RegistryOptions& options,
                                                        Connect connect) {
  auto catalog = std::make_unique<Catalog>(options);
  OTEG_ASSIGN_OR_RETURN(auto log, connect(Replica(*catalog)));
  auto journal = MakeSharedJournal(*catalog, std::move(log));
  return std::make_unique<Registry>(std::move(catalog), std::move(journal));
}

std::vector<std::string> Replica::Names() const {
  std::vector<std::string> names;
  for (const std::shared_ptr<HostedModel>& hosted : catalog_.List())
    names.push_back(hosted->name());
  return names;
}

Replica::Outcome Replica::Install(const std::string& name, const SnapshotInfo& snapshot,
                                  Source source) {
  const uint64_t revision = snapshot.revision;
  const std::shared_ptr<HostedModel> hosted =
      catalog_.Find(name).value_or(std::make_shared<ReplicaModel>(name, catalog_));
  if (hosted->revision() < revision) {
    const absl::StatusOr<std::string> bytes = source();
    if (absl::IsUnavailable(bytes.status())) return bytes.status();
    absl::StatusOr<Model> model = bytes.ok() ? DecodeSnapshot(*bytes) : bytes.status();
    if (model.ok()) {
      InTurn(*hosted, [&] { hosted->Install(*std::move(model), revision); });
    } else {
      MarkDamaged(*hosted, model.status(), revision);
    }
  }
  SetLatestSnapshot(*hosted, snapshot);
  catalog_.Insert(hosted);
  OTEG_RETURN_IF_ERROR(hosted->absence());
  return FeedbackReply{{}, revision};
}

Replica::Outcome Replica::Apply(const std::string& name, uint64_t revision, Source source,
                                Submission* admitted) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, catalog_.Find(name));
  OTEG_RETURN_IF_ERROR(hosted->absence());
  // A replay passes over what the snapshot holds, and so cannot say what came of it.
  if (revision <= hosted->revision()) return absl::UnavailableError("this replica is catching up");
  const absl::StatusOr<std::string> bytes = source();
  if (absl::IsUnavailable(bytes.status())) return bytes.status();
  Decoder in(bytes.ok() ? std::string_view(*bytes) : "");
  in.Fail(bytes.status());
  Submission submission = admitted != nullptr ? std::move(*admitted) : Submission{GetChange(in)};
  if (!in.ok()) {
    MarkDamaged(*hosted, Prefixed(fmt::format("record {}: ", revision), in.status()), revision);
    return hosted->absence();
  }
  InTurn(*hosted, [&] { hosted->Apply(std::array{&submission}, revision); });
  hosted->EditInfo([&](ModelInfo& info) { info.journal_bytes += bytes->size(); });
  return std::move(submission.outcome);
}

Replica::Outcome Replica::NoteSnapshot(const std::string& name, const SnapshotInfo& snapshot) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, catalog_.Find(name));
  SetLatestSnapshot(*hosted, snapshot);
  return FeedbackReply();
}

void Replica::SetAliases(Aliases aliases) { catalog_.SetAliases(std::move(aliases)); }

Replica::Outcome Replica::Delete(const std::string& name) {
  OTEG_ASSIGN_OR_RETURN(const auto hosted, catalog_.Find(name));
  catalog_.Erase(name);
  InTurn(*hosted, [&] { hosted->MarkDeleted(); });
  return FeedbackReply();
}

}  // namespace oteg
