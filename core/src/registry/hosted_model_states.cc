// How a hosted model comes and goes: recovering, ready, dropped for a while, damaged or deleted.
#include <spdlog/spdlog.h>

#include "oteg/internal/guarded.h"
#include "oteg/status.h"
#include "oteg/text.h"
#include "registry/hosted_model.h"

namespace oteg {
namespace {

constexpr std::chrono::milliseconds kRecoveryPoll(20);
// The pause before a reload doubles with each failure in a row, up to this.
constexpr std::chrono::seconds kLongestPause(600);

absl::Status Recovering(std::string_view name) {
  return Error(Code::kUnavailable, "model {} is being loaded", Quoted(name));
}

}  // namespace

HostedModel::HostedModel(std::string name, Resources& resources)
    : name_(std::move(name)),
      resources_(resources),
      turns_(NewQueue([](HostedModel& self) -> TurnQueue& { return self.turns_; })),
      absence_(Recovering(name_)),
      info_{.name = name_} {}

void HostedModel::NoteStarted() {
  const Lock lock(info_mutex_);
  if (starting()) stage_ = Stage::kReloading;
}

absl::Status HostedModel::AwaitRecovery(const Cancellation& cancellation) const {
  while (recovering()) {
    OTEG_RETURN_IF_ERROR(Poll(cancellation));
    if (resources_.stopping) return Recovering(name_);
    Lock lock(info_mutex_);
    recovered_.wait_for(lock, kRecoveryPoll, [this] { return !recovering(); });
  }
  return absl::OkStatus();
}

// Nothing here allocates before the model has gone.
std::optional<Model> HostedModel::Remove(Stage stage, absl::Status absence) {
  std::optional<Model> old = std::exchange(model_, std::nullopt);
  absence_ = std::move(absence);
  unsnapshotted_seconds = 0;
  const Lock lock(info_mutex_);
  if (stage != Stage::kReloading || !starting()) stage_ = stage;
  info_.statistics = {};
  info_.step = 0;
  info_.config = nullptr;
  IfMemoryAllows([this] {
    info_mutex_.AssumeHeld();
    info_.state_reason = MessageOf(this->absence());
  });
  recovered_.notify_all();
  return old;
}

void HostedModel::Drop(const absl::Status& reason) {
  model_.reset();
  lease_.Force(0);
  {
    const Lock lock(info_mutex_);
    reload_.bytes = wanted_bytes_;
    reload_.time = Steady::now() + reload_.pause;
    reload_.pause = std::clamp(2 * reload_.pause, std::chrono::seconds(1), kLongestPause);
  }
  const bool is_short = absl::IsResourceExhausted(reason);
  const bool is_damaged = !is_short && !absl::IsCancelled(reason);
  Code code = Code::kUnavailable;
  if (is_short) code = code_when_short();
  if (is_damaged) code = absl::IsFailedPrecondition(reason) ? reason.code() : Code::kDataLoss;
  Remove(is_damaged ? Stage::kDamaged : Stage::kShortOfMemory, Guarded([&] {
           return Error(code, "model {} cannot be loaded: {}{}", Quoted(name_), MessageOf(reason),
                        is_short ? "; it will be, whole, once there is room" : "");
         }));
  if (!absl::IsCancelled(reason))
    IfMemoryAllows([&] { spdlog::error("{}", MessageOf(absence())); });
}

void HostedModel::Fail(const absl::Status& reason, uint64_t revision) {
  const Lock lock(lock_);
  Drop(reason);
  if (dropped()) return;
  revision_ = revision;
  EditInfo([&](ModelInfo& info) { info.revision = revision; });
}

bool HostedModel::ClaimReload() {
  const Lock lock(info_mutex_);
  if (stage_ != Stage::kShortOfMemory || Steady::now() < reload_.time ||
      resources_.memory.RoomFor(MemoryUse::kModel) < reload_.bytes || resources_.stopping) {
    return false;
  }
  stage_ = Stage::kReloading;
  return true;
}

// The old model is freed after readers have been let back in, and then its lease.
void HostedModel::Install(LeasedModel model, uint64_t revision) {
  MemoryLease old_lease = std::exchange(lease_, std::move(model.lease));
  std::optional<Model> other = std::move(model.model);
  {
    const Lock lock(lock_);
    model_.swap(other);
    revision_ = revision;
    absence_ = absl::OkStatus();
    unsnapshotted_seconds = 0;
  }
  if (!recovering()) EndRecovery();
}

absl::Status HostedModel::Load(SnapshotReader& reader, uint64_t revision) {
  AssumeTurn();
  wanted_bytes_ = BytesToLoad(reader);
  const bool makes_room =
      model_ && !recovering() && wanted_bytes_ > resources_.memory.RoomFor(MemoryUse::kModel);
  if (makes_room || (model_ && recovering())) Unload();
  const uint64_t room = resources_.memory.RoomFor(MemoryUse::kModel);
  absl::StatusOr<LeasedModel> loaded = LoadLeased(reader, resources_.memory, MemoryUse::kModel,
                                                  [this] { return resources_.CheckRunning(); });
  // It may take more than its header says, and then more than there was.
  if (absl::IsResourceExhausted(loaded.status()) && reader.header().memory_bytes == 0)
    wanted_bytes_ = std::max(wanted_bytes_, room + 1);
  OTEG_RETURN_IF_ERROR(loaded.status());
  Install(*std::move(loaded), revision);
  if (makes_room) EndRecovery();
  return absl::OkStatus();
}

void HostedModel::Free(Stage stage, absl::Status absence) {
  Lock lock(lock_);
  std::optional<Model> old = Remove(stage, std::move(absence));
  lock.Release();
  old.reset();
  lease_.Force(0);
}

void HostedModel::Unload() { Free(Stage::kReloading, Recovering(name_)); }

void HostedModel::EndRecovery() {
  AssumeTurn();
  if (!model_) return;
  std::shared_ptr<const ModelConfig> config;
  const absl::Status published = Guarded([&] {
    config = std::make_shared<ModelConfig>(model().config());
    PublishInfo();
    return absl::OkStatus();
  });
  if (!published.ok()) return Fail(published, revision_);
  const Lock lock(info_mutex_);
  info_.config = std::move(config);
  info_.state_reason.clear();
  reload_ = {};
  stage_ = Stage::kReady;
  recovered_.notify_all();
}

void HostedModel::MarkReadOnly(const std::string& reason) {
  const Lock lock(info_mutex_);
  if (stage_ != Stage::kReady) return;
  spdlog::error("{}", reason);
  info_.state_reason = reason;
  stage_ = Stage::kReadOnly;
}

void HostedModel::MarkDeleted() {
  Free(Stage::kDamaged, Guarded([this] { return NoSuchModel(name_); }));
}

}  // namespace oteg
