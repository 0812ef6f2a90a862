#include "registry/snapshot_timer.h"

#include <absl/time/clock.h>
#include <spdlog/spdlog.h>

#include "oteg/status.h"

namespace oteg {

Registry::SnapshotTimer::SnapshotTimer(Catalog& catalog, Journal& journal)
    : catalog_(catalog), journal_(journal), thread_([this] { Run(); }) {}

Registry::SnapshotTimer::~SnapshotTimer() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

absl::Status Registry::SnapshotTimer::Sweep(absl::Duration age) {
  absl::Status first_error;
  for (const std::shared_ptr<HostedModel>& hosted : catalog_.List()) {
    const ModelInfo info = hosted->Info();
    if (info.state != ModelState::kReady || !info.latest_snapshot) continue;
    if (info.latest_snapshot->revision >= info.revision) continue;
    const bool recent = absl::AbsDuration(absl::Now() - info.latest_snapshot->create_time) < age;
    if (recent && !journal_.SnapshotOverdue(*hosted)) continue;
    const absl::Status status = journal_.Snapshot(*hosted, false).status();
    if (status.ok() || absl::IsNotFound(status)) continue;
    spdlog::error("model {} was not snapshotted: {}", info.name, MessageOf(status));
    first_error.Update(status);
  }
  return first_error;
}

void Registry::SnapshotTimer::Run() {
  using Steady = std::chrono::steady_clock;
  constexpr std::chrono::nanoseconds kOverduePoll = std::chrono::seconds(1);
  constexpr absl::Duration kNever = absl::Hours(24 * 365 * 10);
  const absl::Duration setting = catalog_.options().snapshot_interval;
  const auto interval = absl::ToChronoNanoseconds(
      setting > absl::ZeroDuration() ? std::min(setting, kNever) : kNever);
  Steady::time_point due = Steady::now() + interval;
  std::unique_lock lock(mutex_);
  while (!wake_.wait_until(lock, std::min(due, Steady::now() + kOverduePoll),
                           [&] { return stopping_; })) {
    lock.unlock();
    const bool is_due = Steady::now() >= due;
    // A caller or another replica may just have taken one.
    Sweep(is_due ? setting / 2 : absl::InfiniteDuration()).IgnoreError();
    if (is_due) due = Steady::now() + interval;
    lock.lock();
  }
}

}  // namespace oteg
