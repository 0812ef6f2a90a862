#include "registry/shared_journal.h"

#include "absl/cleanup/cleanup.h"
#include "oteg/snapshot.h"
#include "oteg/status.h"

namespace oteg {
namespace {

class SharedJournal final : public Journal {
 public:
  SharedJournal(Catalog& catalog, std::unique_ptr<SharedLog> log)
      : catalog_(catalog), log_(std::move(log)) {}

  absl::Status CatchUp(const std::string& name) override { return log_->CatchUp(name); }
  JournalStatus Status() const override { return log_->Status(); }

  absl::Status Add(const std::string& name, Model model) override {
    return log_->Create(name, {EncodeSnapshot(model), model.step()});
  }
  absl::Status Replace(HostedModel& hosted, Model model) override {
    return log_->Replace(hosted.name(), {EncodeSnapshot(model), model.step()});
  }
  absl::Status Delete(HostedModel& hosted) override { return log_->Delete(hosted.name()); }
  absl::Status SetAlias(const std::string& alias, const std::string& model) override {
    return log_->SetAlias(alias, model);
  }

  // validate -> log -> model -> reply. Every replica checks the change again as it applies it.
  absl::StatusOr<FeedbackReply> Commit(HostedModel& hosted, Change change,
                                       const Patience& patience) override {
    auto& replica = static_cast<ReplicaModel&>(hosted);
    const size_t events = EventsIn(change);
    const size_t calls_ahead = replica.waiting_calls++;
    const size_t events_ahead = replica.waiting_events.fetch_add(events);
    const absl::Cleanup leave = [&] {
      --replica.waiting_calls;
      replica.waiting_events -= events;
    };
    OTEG_RETURN_IF_ERROR(hosted.turns().CheckRoom(calls_ahead, events_ahead, events));

    Submission submission{std::move(change)};
    if (!Admit(hosted, submission)) {
      // A refusal or a duplicate counts only if this replica has seen everything.
      OTEG_RETURN_IF_ERROR(CatchUp(hosted.name()));
      OTEG_ASSIGN_OR_RETURN(const auto current, catalog_.Find(hosted.name()));
      if (!Admit(*current, submission)) return std::move(submission.outcome);
    }
    Encoder out;
    PutChange(out, submission.change);
    return log_->Append(hosted.name(), std::move(out.bytes()),
                        std::make_shared<Submission>(std::move(submission)), patience);
  }

  // The group has one log, so to purge it every model must be snapshotted.
  absl::StatusOr<SnapshotInfo> Snapshot(HostedModel& hosted, bool purge) override {
    OTEG_RETURN_IF_ERROR(SnapshotOne(hosted, purge));
    if (!purge) return *hosted.Info().latest_snapshot;
    OTEG_RETURN_IF_ERROR(CatchUp(hosted.name()));
    for (const std::string& name : log_->Unsnapshotted()) {
      if (name == hosted.name()) continue;
      OTEG_RETURN_IF_ERROR(CatchUp(name));
      const auto other = catalog_.Find(name);
      const absl::Status status = other.ok() ? SnapshotOne(**other, false) : other.status();
      if (!absl::IsNotFound(status)) OTEG_RETURN_IF_ERROR(status);
    }
    OTEG_RETURN_IF_ERROR(log_->Trim());
    return *hosted.Info().latest_snapshot;
  }

  bool SnapshotOverdue(HostedModel& hosted) override {
    const ModelInfo info = hosted.Info();
    return info.journal_bytes >
           std::max(catalog_.options().snapshot_journal_bytes, info.latest_snapshot->size_bytes);
  }

  absl::StatusOr<std::vector<SnapshotInfo>> ListSnapshots(HostedModel& hosted) override {
    return log_->ListSnapshots(hosted.name());
  }

  absl::StatusOr<Model> LoadSnapshot(HostedModel& hosted, uint64_t revision,
                                     uint64_t memory_limit) override {
    OTEG_ASSIGN_OR_RETURN(const std::string bytes, log_->FetchSnapshot(hosted.name(), revision));
    return DecodeSnapshot(bytes, memory_limit);
  }

 private:
  bool Admit(HostedModel& hosted, Submission& submission) {
    bool admitted = false;
    const absl::Status present = hosted.Read([&](const Model& /*model*/, uint64_t /*revision*/) {
      admitted = hosted.Admit(submission, catalog_.FreeMemoryBytes() > 0);
      return absl::OkStatus();
    });
    if (!present.ok()) submission.outcome = present;
    return admitted;
  }

  absl::Status SnapshotOne(HostedModel& hosted, bool purge) {
    SharedLog::EncodedModel encoded;
    OTEG_RETURN_IF_ERROR(hosted.turns().RunAlone({}, [&]() -> absl::Status {
      OTEG_RETURN_IF_ERROR(hosted.absence());
      encoded = {.step = hosted.model().step(), .revision = hosted.revision()};
      if (hosted.Info().latest_snapshot->revision < hosted.revision()) {
        encoded.bytes = EncodeSnapshot(hosted.model());
      }
      return absl::OkStatus();
    }));
    if (encoded.bytes.empty() && !purge) return absl::OkStatus();
    return log_->StoreSnapshot(hosted.name(), encoded, purge);
  }

  Catalog& catalog_;
  std::unique_ptr<SharedLog> log_;
};

}  // namespace

std::unique_ptr<Journal> MakeSharedJournal(Catalog& catalog, std::unique_ptr<SharedLog> log) {
  return std::make_unique<SharedJournal>(catalog, std::move(log));
}

}  // namespace oteg
