#include "nats/nats_journal.h"

#include <absl/cleanup/cleanup.h>
#include <absl/time/clock.h>
#include <spdlog/spdlog.h>

#include "nats/trimmer.h"
#include "oteg/snapshot.h"
#include "oteg/status.h"
#include "oteg/text.h"
#include "registry/journal.h"

namespace oteg {
namespace {

using Kind = Record::Kind;

class NatsJournal final : public Journal {
 public:
  NatsJournal(Catalog& catalog, std::unique_ptr<Group> group)
      : catalog_(catalog),
        group_(std::move(group)),
        follower_(catalog, *group_),
        trimmer_(*group_, follower_,
                 std::clamp(catalog.options().snapshot_interval / 2, absl::Seconds(1),
                            absl::Seconds(30))) {}

  absl::Status CatchUp(const std::string& name) override { return follower_.CatchUp(name); }
  JournalStatus Status() const override { return follower_.Status(); }

  absl::Status Add(const std::string& name, Model model) override {
    return Publish(Describe(Kind::kCreate, name, model), EncodeSnapshot(model));
  }
  absl::Status Replace(HostedModel& hosted, Model model) override {
    return Publish(Describe(Kind::kReplace, hosted.name(), model), EncodeSnapshot(model));
  }
  absl::Status Delete(HostedModel& hosted) override {
    return Publish({Kind::kDelete, hosted.name()}, "");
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
    Record record{Kind::kChange, hosted.name()};
    if (out.bytes().size() < kMaxMessageBytes - 1024) {
      record.change = std::move(out.bytes());
    } else {
      OTEG_ASSIGN_OR_RETURN(record.blob, group_->Upload(out.bytes()));
    }
    if (patience) OTEG_RETURN_IF_ERROR(patience());
    return follower_.Commit(std::move(record), patience, std::move(submission));
  }

  // The group has one log, so to purge it every model must be snapshotted.
  absl::StatusOr<SnapshotInfo> Snapshot(HostedModel& hosted, bool purge) override {
    OTEG_RETURN_IF_ERROR(SnapshotOne(hosted, purge));
    if (!purge) return *hosted.Info().latest_snapshot;
    OTEG_RETURN_IF_ERROR(CatchUp(hosted.name()));
    const Ledger ledger = follower_.ledger();
    for (const auto& [name, entry] : ledger.models()) {
      if (entry.first_change == 0 || name == hosted.name()) continue;
      OTEG_RETURN_IF_ERROR(CatchUp(name));
      const auto other = catalog_.Find(name);
      const absl::Status status = other.ok() ? SnapshotOne(**other, false) : other.status();
      if (!absl::IsNotFound(status)) OTEG_RETURN_IF_ERROR(status);
    }
    OTEG_RETURN_IF_ERROR(trimmer_.TrimBehind(follower_.ledger()));
    return *hosted.Info().latest_snapshot;
  }

  bool SnapshotOverdue(HostedModel& hosted) override {
    const ModelInfo info = hosted.Info();
    return info.journal_bytes >
           std::max(catalog_.options().snapshot_journal_bytes, info.latest_snapshot->size_bytes);
  }

  absl::StatusOr<std::vector<SnapshotInfo>> ListSnapshots(HostedModel& hosted) override {
    std::vector<SnapshotInfo> snapshots;
    for (const auto& stored : follower_.EntryOf(hosted.name()).snapshots)
      snapshots.push_back(stored.info);
    return snapshots;
  }

  absl::StatusOr<Model> LoadSnapshot(HostedModel& hosted, uint64_t revision,
                                     uint64_t memory_limit) override {
    for (const Ledger::StoredSnapshot& stored : follower_.EntryOf(hosted.name()).snapshots) {
      if (stored.info.revision != revision) continue;
      OTEG_ASSIGN_OR_RETURN(const std::string bytes, group_->Download(stored.blob));
      return DecodeSnapshot(bytes, memory_limit);
    }
    return Error(Code::kNotFound, "snapshot r{} of {} has just been trimmed", revision,
                 Quoted(hosted.name()));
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

  Record Describe(Kind kind, const std::string& name, const Model& model) const {
    return {.kind = kind,
            .model = name,
            .snapshot = {.step = model.step(), .create_time = absl::Now()},
            .keep = static_cast<uint32_t>(catalog_.options().keep_snapshots)};
  }

  absl::Status Publish(Record record, std::string_view blob) {
    record.snapshot.size_bytes = blob.size();
    record.base = follower_.EntryOf(record.model).base;
    if (!blob.empty()) {
      OTEG_ASSIGN_OR_RETURN(record.blob, group_->Upload(blob));
    }
    return follower_.Commit(std::move(record), {}).status();
  }

  absl::Status SnapshotOne(HostedModel& hosted, bool purge) {
    Record record;
    std::string bytes;
    OTEG_RETURN_IF_ERROR(hosted.turns().RunAlone({}, [&]() -> absl::Status {
      OTEG_RETURN_IF_ERROR(hosted.absence());
      record = Describe(Kind::kSnapshot, hosted.name(), hosted.model());
      record.snapshot.revision = hosted.revision();
      if (hosted.Info().latest_snapshot->revision < hosted.revision()) {
        bytes = EncodeSnapshot(hosted.model());
      }
      return absl::OkStatus();
    }));
    if (purge) record.keep = 1;
    return bytes.empty() && !purge ? absl::OkStatus() : Publish(std::move(record), bytes);
  }

  Catalog& catalog_;
  std::unique_ptr<Group> group_;
  mutable Follower follower_;
  Trimmer trimmer_;
};

// Repeats `attempt` while it is UNAVAILABLE.
absl::Status Persist(const Patience& patience, absl::FunctionRef<absl::Status()> attempt) {
  for (absl::Time logged = absl::InfinitePast();; absl::SleepFor(absl::Milliseconds(100))) {
    absl::Status status = attempt();
    if (!absl::IsUnavailable(status)) return status;
    OTEG_RETURN_IF_ERROR(patience());
    if (absl::Now() < logged + absl::Seconds(10)) continue;
    logged = absl::Now();
    spdlog::info("waiting to start: {}", MessageOf(status));
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<Registry>> OpenReplica(const RegistryOptions& options,
                                                      const NatsOptions& nats,
                                                      const Patience& patience) {
  absl::StatusOr<std::unique_ptr<Group>> group;
  OTEG_RETURN_IF_ERROR(Persist(patience, [&] { return (group = Group::Open(nats)).status(); }));
  auto catalog = std::make_unique<Catalog>(options);
  auto journal = std::make_unique<NatsJournal>(*catalog, *std::move(group));
  OTEG_RETURN_IF_ERROR(Persist(patience, [&] { return journal->CatchUp(""); }));
  return std::make_unique<Registry>(std::move(catalog), std::move(journal));
}

}  // namespace oteg
