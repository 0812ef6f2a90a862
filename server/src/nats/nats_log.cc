#include "nats/nats_log.h"

#include <absl/time/clock.h>
#include <spdlog/spdlog.h>

#include "nats/trimmer.h"
#include "oteg/internal/replica.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

using Kind = Record::Kind;

class NatsLog final : public SharedLog {
 public:
  NatsLog(Replica replica, const RegistryOptions& options, std::unique_ptr<Group> group)
      : keep_snapshots_(options.keep_snapshots),
        group_(std::move(group)),
        follower_(replica, *group_),
        trimmer_(*group_, follower_,
                 std::clamp(options.snapshot_interval / 2, absl::Seconds(1), absl::Seconds(30))) {}

  absl::Status CatchUp(const std::string& name) override { return follower_.CatchUp(name); }
  JournalStatus Status() override { return follower_.Status(); }

  absl::Status Create(const std::string& name, const EncodedModel& model) override {
    return Publish(Describe(Kind::kCreate, name, model), model.bytes);
  }
  absl::Status Replace(const std::string& name, const EncodedModel& model) override {
    return Publish(Describe(Kind::kReplace, name, model), model.bytes);
  }
  absl::Status Delete(const std::string& name) override {
    return Publish({Kind::kDelete, name}, "");
  }

  absl::Status SetAlias(const std::string& alias, const std::string& model) override {
    return Publish({.kind = Kind::kAlias, .model = alias, .change = model}, "");
  }

  absl::StatusOr<FeedbackReply> Append(const std::string& name, std::string change,
                                       std::shared_ptr<Submission> admitted,
                                       const Patience& patience) override {
    Record record{Kind::kChange, name};
    if (change.size() < kMaxMessageBytes - 1024) {
      record.change = std::move(change);
    } else {
      OTEG_ASSIGN_OR_RETURN(record.blob, group_->Upload(change));
    }
    if (patience) OTEG_RETURN_IF_ERROR(patience());
    return follower_.Commit(std::move(record), patience, std::move(admitted));
  }

  absl::Status StoreSnapshot(const std::string& name, const EncodedModel& model,
                             bool alone) override {
    Record record = Describe(Kind::kSnapshot, name, model);
    if (alone) record.keep = 1;
    return Publish(std::move(record), model.bytes);
  }

  std::vector<SnapshotInfo> ListSnapshots(const std::string& name) override {
    std::vector<SnapshotInfo> snapshots;
    for (const auto& stored : follower_.EntryOf(name).snapshots) snapshots.push_back(stored.info);
    return snapshots;
  }

  absl::StatusOr<std::string> FetchSnapshot(const std::string& name, uint64_t revision) override {
    for (const Ledger::StoredSnapshot& stored : follower_.EntryOf(name).snapshots) {
      if (stored.info.revision == revision) return group_->Download(stored.blob);
    }
    return Error(Code::kNotFound, "snapshot r{} of {} has just been trimmed", revision,
                 Quoted(name));
  }

  std::vector<std::string> Unsnapshotted() override {
    const Ledger ledger = follower_.ledger();
    std::vector<std::string> names;
    for (const auto& [name, entry] : ledger.models()) {
      if (entry.first_change != 0) names.push_back(name);
    }
    return names;
  }

  absl::Status Trim() override { return trimmer_.TrimBehind(follower_.ledger()); }

 private:
  Record Describe(Kind kind, const std::string& name, const EncodedModel& model) const {
    return {
        .kind = kind,
        .model = name,
        .snapshot = {.revision = model.revision, .step = model.step, .create_time = absl::Now()},
        .keep = keep_snapshots_};
  }

  absl::Status Publish(Record record, std::string_view blob) {
    record.snapshot.size_bytes = blob.size();
    record.base = follower_.EntryOf(record.model).base;
    if (!blob.empty()) {
      OTEG_ASSIGN_OR_RETURN(record.blob, group_->Upload(blob));
    }
    return follower_.Commit(std::move(record), {}).status();
  }

  const uint32_t keep_snapshots_;
  std::unique_ptr<Group> group_;
  Follower follower_;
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
  return Replica::Open(options, [&](Replica replica) -> absl::StatusOr<std::unique_ptr<SharedLog>> {
    auto log = std::make_unique<NatsLog>(replica, options, *std::move(group));
    OTEG_RETURN_IF_ERROR(Persist(patience, [&] { return log->CatchUp(""); }));
    return log;
  });
}

}  // namespace oteg
