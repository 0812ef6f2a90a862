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

std::chrono::nanoseconds AuditPeriodOf(const RegistryOptions& options) {
  constexpr absl::Duration kLongestPeriod = absl::Seconds(10);
  const absl::Duration interval = options.snapshot_interval;
  return absl::ToChronoNanoseconds(interval > absl::ZeroDuration()
                                       ? std::clamp(interval, absl::Seconds(1), kLongestPeriod)
                                       : kLongestPeriod);
}

class NatsLog final : public SharedLog {
 public:
  NatsLog(Replica replica, const RegistryOptions& options, std::unique_ptr<Group> group)
      : options_(options),
        group_(std::move(group)),
        follower_(replica, *group_, AuditPeriodOf(options)),
        trimmer_(*group_, follower_,
                 std::clamp(options.snapshot_interval / 2, absl::Seconds(1), absl::Seconds(30))) {}

  absl::Status ReadToEnd() { return follower_.ReadToEnd().status(); }
  absl::Status CatchUp(const std::string& name, const Cancellation& cancellation) override {
    return follower_.CatchUp(name, cancellation);
  }
  JournalStatus Status() override { return follower_.Status(); }
  void Reload(const std::string& name) override { follower_.Resynchronise(name); }

  absl::StatusOr<std::string> Upload(uint64_t size,
                                     absl::FunctionRef<absl::Status(ByteSink)> write) override {
    return group_->Upload(size, write);
  }
  absl::Status Create(const std::string& name, const Blob& model) override {
    return Publish(Describe(Kind::kCreate, name, model));
  }
  absl::Status Replace(const std::string& name, const Blob& model) override {
    return Publish(Describe(Kind::kReplace, name, model));
  }
  absl::Status Delete(const std::string& name) override {
    return Publish(Describe(Kind::kDelete, name, {}));
  }

  absl::Status SetAlias(const std::string& alias, const std::string& model) override {
    return Publish({.kind = Kind::kAlias, .model = alias, .change = model});
  }

  std::vector<absl::StatusOr<FeedbackReply>> Append(const std::string& name,
                                                    std::vector<EncodedChange> changes,
                                                    const Cancellation& cancellation) override {
    std::vector<Record> records;
    std::vector<std::shared_ptr<Submission>> admitted;
    for (EncodedChange& change : changes) {
      absl::StatusOr<Record> record = RecordOf(name, std::move(change.bytes));
      if (!record.ok()) return {changes.size(), record.status()};
      records.push_back(*std::move(record));
      admitted.push_back(std::move(change.admitted));
    }
    if (const absl::Status waning = Poll(cancellation); !waning.ok())
      return {changes.size(), waning};
    return follower_.Commit(std::move(records), cancellation, std::move(admitted));
  }

  absl::Status Audit(const std::string& name, uint64_t divergences) override {
    return follower_.Audit(name, divergences);
  }
  // One that is left is an orphan, and goes later.
  void RemoveBlob(const std::string& blob) override { group_->Remove(blob).IgnoreError(); }

  absl::Status StoreSnapshot(const std::string& name, const Blob& snapshot,
                             SnapshotKind kind) override {
    constexpr std::array kKinds = {Kind::kSnapshot, Kind::kRequestedSnapshot,
                                   Kind::kPurgingSnapshot};
    return Publish(Describe(kKinds.at(static_cast<size_t>(kind)), name, snapshot));
  }

  absl::Status DeleteSnapshot(const std::string& name, uint64_t revision) override {
    return Publish(
        {.kind = Kind::kDeleteSnapshot, .model = name, .snapshot = {.revision = revision}});
  }

  std::vector<SnapshotInfo> ListSnapshots(const std::string& name) override {
    std::vector<SnapshotInfo> snapshots;
    for (const auto& stored : follower_.EntryOf(name).snapshots) snapshots.push_back(stored.info);
    return snapshots;
  }

  absl::StatusOr<ByteSource> FetchSnapshot(const std::string& name, uint64_t revision) override {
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

  uint64_t BytesSinceSnapshot(const std::string& name) override {
    return follower_.BytesSinceSnapshot(name);
  }

  absl::Status Trim() override { return trimmer_.TrimBehind(follower_.ledger()); }

  absl::StatusOr<bool> Claim(const std::string& work, absl::Time until) override {
    if (absl::Now() < follower_.ClaimLapses(work)) return false;
    const absl::Status status = PublishClaim(Kind::kClaim, work, until);
    if (!absl::IsAlreadyExists(status)) OTEG_RETURN_IF_ERROR(status);
    return status.ok();
  }
  absl::Status MoveClaim(const std::string& work, absl::Time until) override {
    return PublishClaim(Kind::kMoveClaim, work, until);
  }

 private:
  Record Describe(Kind kind, const std::string& name, const Blob& blob) const {
    const int keep = kind == Kind::kRequestedSnapshot ? options_.keep_requested_snapshots
                                                      : options_.keep_snapshots;
    return {.kind = kind,
            .model = name,
            .blob = blob.name,
            .snapshot = blob.info,
            .keep = static_cast<uint32_t>(keep),
            .base = follower_.EntryOf(name).base};
  }

  absl::StatusOr<Record> RecordOf(const std::string& name, std::string change) {
    if (change.size() < kMaxMessageBytes - 1024)
      return Record{.kind = Kind::kChange, .model = name, .change = std::move(change)};
    OTEG_ASSIGN_OR_RETURN(std::string blob, group_->Upload(change.size(), [&](ByteSink sink) {
      return sink(change);
    }));
    return Record{Kind::kChange, name, std::move(blob), "", {.size_bytes = change.size()}};
  }

  absl::Status PublishClaim(Kind kind, const std::string& work, absl::Time until) {
    return Publish({.kind = kind,
                    .model = work,
                    .snapshot = {.create_time = absl::Now()},
                    .base = static_cast<uint64_t>(absl::ToUnixMicros(until))});
  }

  absl::Status Publish(Record record) {
    return follower_.Commit({std::move(record)}, {})[0].status();
  }

  const RegistryOptions options_;
  std::unique_ptr<Group> group_;
  Follower follower_;
  Trimmer trimmer_;
};

// Repeats `attempt` while it is UNAVAILABLE.
absl::Status Persist(absl::FunctionRef<absl::Status()> attempt) {
  for (absl::Time logged = absl::InfinitePast();; absl::SleepFor(absl::Milliseconds(100))) {
    absl::Status status = attempt();
    if (!absl::IsUnavailable(status)) return status;
    if (absl::Now() < logged + absl::Seconds(10)) continue;
    logged = absl::Now();
    spdlog::info("waiting to start: {}", MessageOf(status));
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<Registry>> OpenReplica(const RegistryOptions& options,
                                                      const NatsOptions& nats) {
  absl::StatusOr<std::unique_ptr<Group>> group;
  OTEG_RETURN_IF_ERROR(Persist([&] { return (group = Group::Open(nats)).status(); }));
  return Replica::Open(options, [&](Replica replica) -> absl::StatusOr<std::unique_ptr<SharedLog>> {
    auto log = std::make_unique<NatsLog>(replica, options, *std::move(group));
    OTEG_RETURN_IF_ERROR(Persist([&] { return log->ReadToEnd(); }));
    return log;
  });
}

}  // namespace oteg
