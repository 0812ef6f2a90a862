#include "registry/local_journal.h"

#include <spdlog/spdlog.h>

#include "oteg/internal/guarded.h"
#include "oteg/status.h"
#include "registry/capture.h"
#include "registry/stored_model.h"
#include "storage/data_directory.h"

namespace oteg {
namespace {

constexpr size_t kRecoveriesAtOnce = 8;

StoredModel& Stored(HostedModel& hosted) { return static_cast<StoredModel&>(hosted); }

class LocalJournal final : public Journal {
 public:
  LocalJournal(ModelTable& table, std::unique_ptr<DataDirectory> data)
      : table_(table), data_(std::move(data)) {}

  // Each model is in the table on return, and its changes wait in its queue until it has
  // recovered.
  absl::Status StartRecoveries() {
    OTEG_ASSIGN_OR_RETURN(const std::vector<std::string> names, data_->ModelNames());
    // The quickest first, as far as size shows.
    std::multimap<uint64_t, std::shared_ptr<StoredModel>> models;
    for (const std::string& name : names) {
      auto stored = NewModel(name);
      stored->directory_mutex.AssumeHeld();
      if (stored->directory.HoldsModel()) models.emplace(stored->directory.JournalBytes(), stored);
    }
    for (const auto& entry : models) {
      const std::shared_ptr<StoredModel>& stored = entry.second;
      table_.Insert(stored);
      const std::shared_ptr<TurnQueue> turn = *stored->turns().Take();
      table_.resources().workers.Run("recovery", kRecoveriesAtOnce,
                                     [stored, turn = turn]() mutable {
                                       stored->directory_mutex.AssumeHeld();
                                       stored->Recover();
                                       turn.reset();
                                     });
    }
    absl::StatusOr<Aliases> aliases = data_->LoadAliases();
    if (!aliases.ok())
      spdlog::error("every alias must be set again: {}", MessageOf(aliases.status()));
    table_.SetAliases(std::move(aliases).value_or(Aliases()));
    return absl::OkStatus();
  }

  absl::Status Add(const std::string& name, LeasedModel model) override {
    const std::shared_ptr<StoredModel> stored = NewModel(name);
    const absl::StatusOr<SnapshotInfo> snapshot = data_->AddModel(name, model.model);
    OTEG_RETURN_IF_ERROR(StorageError(snapshot.status()));
    stored->Install(std::move(model), snapshot->revision);
    stored->EndRecovery();
    stored->directory_mutex.AssumeHeld();
    stored->NoteSnapshot(*snapshot);
    table_.Insert(stored);
    return absl::OkStatus();
  }

  // The new model is a snapshot at the next revision; its rename is the commit.
  absl::Status Replace(HostedModel& hosted, LeasedModel model) override {
    StoredModel& stored = Stored(hosted);
    const Lock lock(stored.directory_mutex);
    TurnQueue::Turn turn = *stored.turns().Take();
    if (!absl::IsDataLoss(stored.absence()) && !stored.dropped())
      OTEG_RETURN_IF_ERROR(stored.absence());
    if (!stored.writer.Rotate().ok()) return stored.CheckWritable();
    const auto draft = stored.directory.DraftSnapshot(model.model, stored.RevisionBound() + 1);
    OTEG_RETURN_IF_ERROR(StorageError(draft.status()));
    const uint64_t revision = draft->info.revision;
    if (const absl::Status committed = Guarded([&] { return draft->file->Commit(); });
        !committed.ok()) {
      // Left in place, it would hide every later change to the old model.
      if (draft->file->renamed())
        stored.writer.Stop(Guarded([&] {
          stored.directory_mutex.AssumeHeld();
          return stored.directory.RemoveSnapshot(revision);
        }));
      stored.CheckWritable().IgnoreError();
      return StorageError(committed);
    }
    stored.Install(std::move(model), revision);
    stored.EndRecovery();
    turn.reset();
    Guarded([&] {
      stored.directory_mutex.AssumeHeld();
      return TrimBehind(stored, draft->info, SnapshotKind::kTimed);
    }).IgnoreError();
    return absl::OkStatus();
  }

  void Reload(HostedModel& hosted) override {
    table_.resources().workers.Run("recovery", kRecoveriesAtOnce,
                                   [own = hosted.shared_from_this()] {
                                     StoredModel& stored = Stored(*own);
                                     const Lock lock(stored.directory_mutex);
                                     const TurnQueue::Turn turn = *own->turns().Take();
                                     if (own->dropped()) stored.Recover();
                                   });
  }

  absl::Status SetAlias(const std::string& alias, const std::string& model) override {
    const Lock lock(alias_mutex_);
    return table_.WithAliasName(alias, [&]() -> absl::Status {
      Aliases aliases = table_.aliases();
      OTEG_RETURN_IF_ERROR(MoveAlias(aliases, alias, model, [this](const std::string& name) {
        return table_.Find(name).ok();
      }));
      OTEG_RETURN_IF_ERROR(StorageError(data_->StoreAliases(aliases)));
      table_.SetAliases(std::move(aliases));
      return absl::OkStatus();
    });
  }

  absl::Status Delete(HostedModel& hosted) override {
    const ReadLock no_new_alias(alias_mutex_);
    OTEG_RETURN_IF_ERROR(CheckNoAliasFor(table_.aliases(), hosted.name()));
    StoredModel& stored = Stored(hosted);
    const Lock lock(stored.directory_mutex);
    const TurnQueue::Turn turn = *stored.turns().Take();
    if (absl::IsNotFound(stored.absence())) return stored.absence();
    const uint64_t revision = stored.RevisionBound();
    DataDirectory::Removal removal = {.in_doubt = true};
    removal.status =
        Guarded([&] { return (removal = data_->RemoveModel(stored.name(), revision)).status; });
    if (removal.in_doubt) stored.writer.Stop(removal.status);
    if (!removal.status.ok()) {
      stored.CheckWritable().IgnoreError();
      return StorageError(removal.status);
    }
    stored.MarkDeleted();
    stored.EditInfo([&](ModelInfo& info) { info.revision = revision; });
    table_.Erase(stored.name());
    stored.writer.Rotate().IgnoreError();
    return absl::OkStatus();
  }

  absl::StatusOr<SnapshotInfo> Snapshot(HostedModel& hosted, SnapshotKind kind,
                                        const Cancellation& cancellation) override {
    StoredModel& stored = Stored(hosted);
    const Lock lock(stored.directory_mutex);
    std::optional<ModelDirectory::Draft> draft;
    const auto rotate = [&] {
      return stored.writer.Rotate().ok() ? absl::OkStatus() : stored.CheckWritable();
    };
    OTEG_RETURN_IF_ERROR(
        Capture(stored, cancellation, rotate, [&](const Image& image) -> absl::Status {
          // The longer it takes, the more pages are copied, so there must be room for all of them.
          const Resources& shared = table_.resources();
          const Pace pace([&] {
            return !image.writers_wait && shared.IsJournalInUse() &&
                   shared.memory.RoomFor(MemoryUse::kCopyOnWrite) > image.size;
          });
          stored.directory_mutex.AssumeHeld();
          auto written = stored.directory.DraftSnapshot(image.header, image.write, pace);
          if (!written.ok()) return StorageError(written.status());
          draft = *std::move(written);
          return absl::OkStatus();
        }));
    if (draft) OTEG_RETURN_IF_ERROR(StorageError(draft->file->Commit()));
    SnapshotInfo snapshot = draft ? draft->info : *stored.Info().latest_snapshot;
    const absl::Status marked = kind == SnapshotKind::kRequested && !snapshot.requested
                                    ? stored.directory.MarkRequested(snapshot.revision, true)
                                    : absl::OkStatus();
    if (kind != SnapshotKind::kTimed)
      snapshot.requested = kind == SnapshotKind::kRequested && marked.ok();
    const absl::Status trimmed = TrimBehind(stored, snapshot, kind);
    OTEG_RETURN_IF_ERROR(StorageError(kind == SnapshotKind::kPurging ? trimmed : marked));
    return snapshot;
  }

  uint64_t UnsnapshottedBytes(HostedModel& hosted) override {
    return Stored(hosted).unsnapshotted_bytes;
  }

  absl::StatusOr<std::vector<SnapshotInfo>> ListSnapshots(HostedModel& hosted) override {
    const Lock lock(Stored(hosted).directory_mutex);
    return Stored(hosted).directory.ListSnapshots();
  }

  absl::StatusOr<SnapshotReader> OpenSnapshot(HostedModel& hosted, uint64_t revision) override {
    const Lock lock(Stored(hosted).directory_mutex);
    return Stored(hosted).directory.OpenSnapshot(revision);
  }

  absl::Status DeleteSnapshot(HostedModel& hosted, uint64_t revision) override {
    StoredModel& stored = Stored(hosted);
    const Lock lock(stored.directory_mutex);
    OTEG_ASSIGN_OR_RETURN(std::vector<SnapshotInfo> snapshots, stored.directory.ListSnapshots());
    if (snapshots.empty() || snapshots[0].revision != revision)
      return StorageError(stored.directory.RemoveSnapshot(revision));
    OTEG_RETURN_IF_ERROR(StorageError(stored.directory.MarkRequested(revision, false)));
    snapshots[0].requested = false;
    stored.NoteSnapshot(snapshots[0]);
    return absl::OkStatus();
  }

 private:
  std::shared_ptr<StoredModel> NewModel(const std::string& name) const {
    return std::make_shared<StoredModel>(name, table_.resources(), data_->PathOf(name));
  }

  // Once `snapshot` is durable.
  absl::Status TrimBehind(StoredModel& stored, const SnapshotInfo& snapshot,
                          SnapshotKind kind) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(stored.directory_mutex) {
    const RegistryOptions& options = table_.options();
    stored.EditInfo([&](ModelInfo& info) { info.latest_snapshot = snapshot; });
    absl::Status trimmed =
        kind == SnapshotKind::kPurging
            ? stored.directory.Trim(1, 0)
            : stored.directory.Trim(options.keep_snapshots, options.keep_requested_snapshots);
    if (!trimmed.ok()) spdlog::warn("model {}: {}", stored.name(), MessageOf(trimmed));
    stored.NoteSnapshot(snapshot);
    return trimmed;
  }

  ModelTable& table_;
  std::unique_ptr<DataDirectory> data_;
  SharedMutex alias_mutex_;  // Held to change an alias, and shared while deleting a model.
};

}  // namespace

absl::StatusOr<std::unique_ptr<Journal>> OpenLocalJournal(ModelTable& table) {
  const RegistryOptions& options = table.options();
  OTEG_ASSIGN_OR_RETURN(auto data, DataDirectory::Open(*options.file_system, options.data_dir));
  auto journal = std::make_unique<LocalJournal>(table, std::move(data));
  OTEG_RETURN_IF_ERROR(journal->StartRecoveries());
  return journal;
}

}  // namespace oteg
