#include "registry/snapshot_scheduler.h"

#include <absl/time/clock.h>
#include <spdlog/spdlog.h>

#include "oteg/internal/guarded.h"
#include "oteg/status.h"

namespace oteg {
namespace {

using Steady = std::chrono::steady_clock;

constexpr std::chrono::nanoseconds kRoundPeriod = std::chrono::seconds(1);
constexpr size_t kSnapshotsAtOnce = 2;
// A model that is busy for longer gives up its place among those, and waits in a lane of its own.
constexpr std::chrono::milliseconds kLongestWait(100);
// A replay is cut short only once it would take several times as long as a snapshot does.
constexpr double kSnapshotBytesPerReplaySecond = 32 << 20;

bool HasChanged(const ModelInfo& info) {
  return info.state == ModelState::kReady && info.latest_snapshot &&
         info.latest_snapshot->revision < info.revision;
}

}  // namespace

Registry::SnapshotScheduler::SnapshotScheduler(ModelTable& table, Journal& journal)
    : table_(table), journal_(journal), thread_([this] { Run(); }) {}

Registry::SnapshotScheduler::~SnapshotScheduler() {
  {
    const Lock lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  thread_.join();
  table_.resources().workers.AwaitIdle();
}

absl::Status Registry::SnapshotScheduler::Snapshot(HostedModel& hosted,
                                                   const Cancellation& cancellation) {
  absl::Status status = Guarded(
      [&] { return journal_.Snapshot(hosted, SnapshotKind::kTimed, cancellation).status(); });
  if (absl::IsNotFound(status)) return absl::OkStatus();
  if (absl::IsDeadlineExceeded(status) || absl::IsCancelled(status)) return status;
  hosted.EditInfo([&](ModelInfo& info) {
    info.snapshot_failures = status.ok() ? 0 : info.snapshot_failures + 1;
  });
  if (!status.ok())
    spdlog::error("model {} was not snapshotted: {}", hosted.name(), MessageOf(status));
  return status;
}

absl::Status Registry::SnapshotScheduler::SnapshotAll() {
  absl::Status first_error;
  for (const std::shared_ptr<HostedModel>& hosted : table_.List()) {
    if (HasChanged(hosted->Info())) first_error.Update(Snapshot(*hosted, {}));
  }
  return first_error;
}

bool Registry::SnapshotScheduler::IsOverdue(HostedModel& hosted, const SnapshotInfo& latest) const {
  const RegistryOptions& options = table_.options();
  const double longest_replay =
      std::max(absl::ToDoubleSeconds(options.snapshot_replay_time),
               static_cast<double>(latest.size_bytes) / kSnapshotBytesPerReplaySecond);
  return hosted.unsnapshotted_seconds > longest_replay ||
         journal_.UnsnapshottedBytes(hosted) >
             std::max(options.snapshot_journal_bytes, latest.size_bytes);
}

void Registry::SnapshotScheduler::Schedule(const std::shared_ptr<HostedModel>& hosted) {
  if (hosted->snapshot_scheduled.exchange(true)) return;
  // The flag falls when the last task that has this has gone, however that went.
  const std::shared_ptr<HostedModel> claimed(
      hosted.get(), [hosted](HostedModel* same) { same->snapshot_scheduled = false; });
  Resources& resources = table_.resources();
  resources.workers.Run("snapshots", kSnapshotsAtOnce, [this, claimed, &resources] {
    const Steady::time_point give_up = Steady::now() + kLongestWait;
    const auto briefly = [give_up] {
      return Steady::now() < give_up ? absl::OkStatus() : absl::DeadlineExceededError("");
    };
    if (resources.stopping || !absl::IsDeadlineExceeded(Snapshot(*claimed, briefly))) return;
    resources.workers.Run("snapshot of " + claimed->name(), 1, [this, claimed, &resources] {
      Snapshot(*claimed, [&resources] { return resources.CheckRunning(); }).IgnoreError();
    });
  });
}

void Registry::SnapshotScheduler::Round(absl::Duration age) {
  // The longest overdue first, since a journal may put off all but the first.
  std::multimap<absl::Time, std::shared_ptr<HostedModel>> due;
  bool reloading = false;
  for (const std::shared_ptr<HostedModel>& hosted : table_.List()) {
    // One at a time, or two that do not fit together would both fail.
    if (!reloading && (reloading = hosted->ClaimReload())) journal_.Reload(*hosted);
    const ModelInfo info = hosted->Info();
    if (!HasChanged(info)) continue;
    const SnapshotInfo& latest = *info.latest_snapshot;
    if (absl::AbsDuration(absl::Now() - latest.create_time) >= age || IsOverdue(*hosted, latest))
      due.emplace(latest.create_time, hosted);
  }
  for (const auto& [time, hosted] : due) Schedule(hosted);
}

void Registry::SnapshotScheduler::Run() {
  constexpr absl::Duration kNever = absl::Hours(24 * 365 * 10);
  const absl::Duration setting = table_.options().snapshot_interval;
  const auto interval = absl::ToChronoNanoseconds(
      setting > absl::ZeroDuration() ? std::min(setting, kNever) : kNever);
  Steady::time_point due = Steady::now() + interval;
  Lock lock(mutex_);
  const auto is_stopping = [this] {
    mutex_.AssumeHeld();
    return stopping_;
  };
  while (!wake_.wait_until(lock, std::min(due, Steady::now() + kRoundPeriod), is_stopping)) {
    lock.Release();
    const bool is_due = Steady::now() >= due;
    // A caller or another replica may just have taken one.
    IfMemoryAllows([&] { Round(is_due ? setting / 2 : absl::InfiniteDuration()); });
    if (is_due) due = Steady::now() + interval;
    lock.Retake();
  }
}

}  // namespace oteg
