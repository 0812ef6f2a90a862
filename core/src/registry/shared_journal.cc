#include "registry/shared_journal.h"

#include <absl/time/clock.h>

#include "oteg/status.h"
#include "registry/capture.h"

namespace oteg {
namespace {

// Timed snapshots larger than this are paced: docs/replication.md gives the shares that follow.
constexpr uint64_t kUnpacedBytes = 4 << 20;
constexpr double kSnapshotBytesPerLogByte = 4;
constexpr double kSnapshotBytesPerLearningSecond = 4 << 20;
constexpr int kTimeShareDivisor = 20;
constexpr absl::Duration kLongestPutOff = absl::Hours(24);
constexpr const char* kSnapshotClaim = "snapshot";
// A claim lapses if its holder dies, once an upload this slow would have ended.
constexpr uint64_t kSlowestBytesPerSecond = 4 << 20;

class SharedJournal final : public Journal {
 public:
  SharedJournal(ModelTable& table, std::unique_ptr<SharedLog> log)
      : table_(table), log_(std::move(log)) {
    table_.log = log_.get();
  }

  absl::Status CatchUp(const std::string& name, const Cancellation& cancellation) override {
    return log_->CatchUp(name, cancellation);
  }
  JournalStatus Status() const override { return log_->Status(); }

  absl::Status Add(const std::string& name, LeasedModel model) override {
    OTEG_ASSIGN_OR_RETURN(const SharedLog::Blob blob, Upload(std::move(model)));
    return log_->Create(name, blob);
  }
  absl::Status Replace(HostedModel& hosted, LeasedModel model) override {
    OTEG_ASSIGN_OR_RETURN(const SharedLog::Blob blob, Upload(std::move(model)));
    return log_->Replace(hosted.name(), blob);
  }
  absl::Status Delete(HostedModel& hosted) override { return log_->Delete(hosted.name()); }
  absl::Status SetAlias(const std::string& alias, const std::string& model) override {
    return log_->SetAlias(alias, model);
  }
  void Reload(HostedModel& hosted) override { log_->Reload(hosted.name()); }

  absl::StatusOr<SnapshotInfo> Snapshot(HostedModel& hosted, SnapshotKind kind,
                                        const Cancellation& cancellation) override {
    const bool is_paced = kind == SnapshotKind::kTimed && BytesOf(hosted.Info()) > kUnpacedBytes;
    OTEG_RETURN_IF_ERROR(is_paced ? SnapshotAtPace(hosted, cancellation)
                                  : SnapshotOne(hosted, kind, cancellation));
    if (kind == SnapshotKind::kPurging) OTEG_RETURN_IF_ERROR(PurgeLog(hosted.name(), cancellation));
    return *hosted.Info().latest_snapshot;
  }

  uint64_t UnsnapshottedBytes(HostedModel& hosted) override { return hosted.Info().journal_bytes; }

  absl::StatusOr<std::vector<SnapshotInfo>> ListSnapshots(HostedModel& hosted) override {
    return log_->ListSnapshots(hosted.name());
  }

  absl::StatusOr<SnapshotReader> OpenSnapshot(HostedModel& hosted, uint64_t revision) override {
    OTEG_ASSIGN_OR_RETURN(ByteSource source, log_->FetchSnapshot(hosted.name(), revision));
    return SnapshotReader::Open(std::move(source));
  }

  absl::Status DeleteSnapshot(HostedModel& hosted, uint64_t revision) override {
    return log_->DeleteSnapshot(hosted.name(), revision);
  }

 private:
  // About the size of the model's next snapshot.
  static uint64_t BytesOf(const ModelInfo& info) { return info.statistics.memory_bytes; }

  // The model is freed on return: this replica loads it from the log, as the others do.
  absl::StatusOr<SharedLog::Blob> Upload(LeasedModel leased) {
    const LeasedModel own = std::move(leased);
    const FileHeader header = HeaderFor(own.model, 0);
    return Upload({header, SnapshotBytes(own.model),
                   [&](ByteSink sink) { return WriteSnapshot(own.model, header, sink); }});
  }

  absl::StatusOr<SharedLog::Blob> Upload(const Image& image) {
    OTEG_ASSIGN_OR_RETURN(std::string name, log_->Upload(image.size, image.write));
    return SharedLog::Blob{std::move(name), InfoOf(image.header, image.size)};
  }

  absl::Status SnapshotOne(HostedModel& hosted, SnapshotKind kind,
                           const Cancellation& cancellation) {
    SharedLog::Blob blob;
    const auto upload = [&](const Image& image) -> absl::Status {
      OTEG_ASSIGN_OR_RETURN(blob, Upload(image));
      return absl::OkStatus();
    };
    const uint64_t divergences = log_->Status().divergences;
    OTEG_RETURN_IF_ERROR(Capture(hosted, cancellation, absl::OkStatus, upload));
    if (!blob.name.empty()) {
      const absl::Status audited = log_->Audit(hosted.name(), divergences);
      if (!audited.ok()) log_->RemoveBlob(blob.name);
      OTEG_RETURN_IF_ERROR(audited);
    }
    if (blob.name.empty() && kind == SnapshotKind::kTimed) return absl::OkStatus();
    return log_->StoreSnapshot(hosted.name(), blob, kind);
  }

  // One replica at a time takes one, once the log and the work of replaying it pay for all that are
  // large, and then keeps its claim until the group has rested.
  absl::Status SnapshotAtPace(HostedModel& hosted, const Cancellation& cancellation) {
    uint64_t large_bytes = 0;
    for (const std::shared_ptr<HostedModel>& each : table_.List()) {
      const uint64_t bytes = BytesOf(each->Info());
      if (bytes > kUnpacedBytes) large_bytes += bytes;
    }
    const ModelInfo info = hosted.Info();
    const absl::Time start = absl::Now();
    const double earned =
        static_cast<double>(log_->BytesSinceSnapshot(hosted.name())) * kSnapshotBytesPerLogByte +
        hosted.unsnapshotted_seconds * kSnapshotBytesPerLearningSecond;
    if (earned < static_cast<double>(large_bytes) &&
        start - info.latest_snapshot->create_time < kLongestPutOff) {
      return absl::OkStatus();
    }
    const absl::Duration longest = absl::Seconds(10 + BytesOf(info) / kSlowestBytesPerSecond);
    OTEG_ASSIGN_OR_RETURN(const bool won, log_->Claim(kSnapshotClaim, start + longest));
    if (!won) return absl::OkStatus();
    absl::Status status = SnapshotOne(hosted, SnapshotKind::kTimed, cancellation);
    // One that gave up waiting for its model has cost nothing, and is about to be tried again.
    const int rests = absl::IsDeadlineExceeded(status) ? 0 : kTimeShareDivisor;
    status.Update(log_->MoveClaim(kSnapshotClaim, start + rests * (absl::Now() - start)));
    return status;
  }

  // The group has one log, so to purge it every model must be snapshotted.
  absl::Status PurgeLog(const std::string& purged, const Cancellation& cancellation) {
    OTEG_RETURN_IF_ERROR(CatchUp(purged, cancellation));
    for (const std::string& name : log_->Unsnapshotted()) {
      if (name == purged) continue;
      OTEG_RETURN_IF_ERROR(CatchUp(name, cancellation));
      const auto other = table_.Find(name);
      const absl::Status status =
          other.ok() ? SnapshotOne(**other, SnapshotKind::kTimed, cancellation) : other.status();
      if (!absl::IsNotFound(status)) OTEG_RETURN_IF_ERROR(status);
    }
    return log_->Trim();
  }

  ModelTable& table_;
  std::unique_ptr<SharedLog> log_;
};

}  // namespace

std::unique_ptr<Journal> MakeSharedJournal(ModelTable& table, std::unique_ptr<SharedLog> log) {
  return std::make_unique<SharedJournal>(table, std::move(log));
}

}  // namespace oteg
