#include "registry/local_journal.h"

#include <spdlog/spdlog.h>

#include "oteg/status.h"
#include "oteg/text.h"
#include "storage/data_directory.h"
#include "storage/model_directory.h"
#include "storage/segment_writer.h"

namespace oteg {
namespace {

// A storage failure is the server's, whatever the system call's code says of the path.
absl::Status StorageError(const absl::Status& status) {
  if (status.ok() || absl::IsResourceExhausted(status)) return status;
  return absl::UnavailableError(status.message());
}

struct StoredModel final : HostedModel {
  StoredModel(const std::string& name, Catalog& catalog, const std::string& path)
      : HostedModel(name, catalog.options(), catalog.memory_in_use()),
        directory(*catalog.options().file_system, path),
        writer(*catalog.options().file_system, path, catalog.options().sync) {}

  // Holding a turn. OK unless storage has failed for good, which it then makes known.
  absl::Status CheckWritable() {
    if (writer.stopped().ok()) return absl::OkStatus();
    const std::string reason = fmt::format("model {} is read-only until the server restarts: {}",
                                           Quoted(name()), MessageOf(writer.stopped()));
    EditInfo([&](ModelInfo& info) {
      if (info.state != ModelState::kReady) return;
      spdlog::error("{}", reason);
      info.state = ModelState::kReadOnly;
      info.state_reason = reason;
    });
    return absl::UnavailableError(reason);
  }

  // Holding directory_mutex and a turn.
  void NoteSnapshot(const SnapshotInfo& snapshot) {
    unsnapshotted_bytes = directory.JournalBytes(snapshot.revision);
    const uint64_t journal_bytes = directory.JournalBytes();
    EditInfo([&](ModelInfo& info) {
      info.latest_snapshot = snapshot;
      info.journal_bytes = journal_bytes;
    });
  }

  // Taken before a turn, never during one, so that a snapshot can be synced while feedback goes on.
  std::mutex directory_mutex;
  ModelDirectory directory;  // Guarded by directory_mutex.
  SegmentWriter writer;      // Guarded by the turn.
  std::atomic<uint64_t> unsnapshotted_bytes = 0;
};

StoredModel& Stored(HostedModel& hosted) { return static_cast<StoredModel&>(hosted); }

class LocalJournal final : public Journal {
 public:
  LocalJournal(Catalog& catalog, std::unique_ptr<DataDirectory> data)
      : catalog_(catalog), data_(std::move(data)) {}

  absl::Status RecoverAll() {
    OTEG_ASSIGN_OR_RETURN(const std::vector<std::string> names, data_->ModelNames());
    for (const std::string& name : names) {
      auto stored = std::make_shared<StoredModel>(name, catalog_, data_->PathOf(name));
      if (!stored->directory.HoldsModel()) continue;
      absl::StatusOr<ModelDirectory::Recovered> recovered = stored->directory.Recover();
      if (recovered.ok()) {
        spdlog::info("model {} recovered at step {}, from snapshot {} and {} journal records", name,
                     recovered->model.step(), recovered->snapshot.name,
                     recovered->revision - recovered->snapshot.revision);
        stored->Install(std::move(recovered->model), recovered->revision);
        stored->NoteSnapshot(recovered->snapshot);
      } else {
        stored->MarkDamaged(recovered.status(), stored->directory.RevisionBound());
        spdlog::error("{}", MessageOf(stored->absence()));
      }
      catalog_.Insert(std::move(stored));
    }
    absl::StatusOr<Aliases> aliases = data_->LoadAliases();
    if (!aliases.ok())
      spdlog::error("every alias must be set again: {}", MessageOf(aliases.status()));
    catalog_.SetAliases(std::move(aliases).value_or(Aliases()));
    return absl::OkStatus();
  }

  absl::Status Add(const std::string& name, Model model) override {
    const absl::StatusOr<SnapshotInfo> snapshot = data_->AddModel(name, model);
    OTEG_RETURN_IF_ERROR(StorageError(snapshot.status()));
    auto stored = std::make_shared<StoredModel>(name, catalog_, data_->PathOf(name));
    stored->Install(std::move(model), snapshot->revision);
    stored->NoteSnapshot(*snapshot);
    catalog_.Insert(std::move(stored));
    return absl::OkStatus();
  }

  // The new model is a snapshot at the next revision; its rename is the commit.
  absl::Status Replace(HostedModel& hosted, Model model) override {
    StoredModel& stored = Stored(hosted);
    const std::scoped_lock lock(stored.directory_mutex);
    SnapshotInfo snapshot;
    OTEG_RETURN_IF_ERROR(stored.turns().RunAlone({}, [&]() -> absl::Status {
      if (!absl::IsDataLoss(stored.absence())) OTEG_RETURN_IF_ERROR(stored.absence());
      if (!stored.writer.Rotate().ok()) return stored.CheckWritable();
      const auto draft = stored.directory.DraftSnapshot(model, stored.revision() + 1);
      OTEG_RETURN_IF_ERROR(StorageError(draft.status()));
      snapshot = draft->info;
      if (const absl::Status committed = draft->file->Commit(); !committed.ok()) {
        // Left in place, it would hide every later change to the old model.
        if (draft->file->renamed())
          stored.writer.Stop(stored.directory.RemoveSnapshot(snapshot.revision));
        stored.CheckWritable().IgnoreError();
        return StorageError(committed);
      }
      stored.Install(std::move(model), snapshot.revision);
      return absl::OkStatus();
    }));
    TrimBehind(stored, snapshot, catalog_.options().keep_snapshots).IgnoreError();
    return absl::OkStatus();
  }

  absl::Status SetAlias(const std::string& alias, const std::string& model) override {
    const std::scoped_lock lock(alias_mutex_);
    return catalog_.WithAliasName(alias, [&]() -> absl::Status {
      Aliases aliases = catalog_.aliases();
      OTEG_RETURN_IF_ERROR(MoveAlias(aliases, alias, model, [this](const std::string& name) {
        return catalog_.Find(name).ok();
      }));
      OTEG_RETURN_IF_ERROR(StorageError(data_->StoreAliases(aliases)));
      catalog_.SetAliases(std::move(aliases));
      return absl::OkStatus();
    });
  }

  absl::Status Delete(HostedModel& hosted) override {
    const std::shared_lock no_new_alias(alias_mutex_);
    OTEG_RETURN_IF_ERROR(CheckNoAliasFor(catalog_.aliases(), hosted.name()));
    StoredModel& stored = Stored(hosted);
    const std::scoped_lock lock(stored.directory_mutex);
    return stored.turns().RunAlone({}, [&]() -> absl::Status {
      if (absl::IsNotFound(stored.absence())) return stored.absence();
      const DataDirectory::Removal removal = data_->RemoveModel(stored.name(), stored.revision());
      if (removal.in_doubt) stored.writer.Stop(removal.status);
      if (!removal.status.ok()) {
        stored.CheckWritable().IgnoreError();
        return StorageError(removal.status);
      }
      stored.writer.Rotate().IgnoreError();
      stored.MarkDeleted();
      catalog_.Erase(stored.name());
      return absl::OkStatus();
    });
  }

  absl::StatusOr<FeedbackReply> Commit(HostedModel& hosted, Change change,
                                       const Patience& patience) override {
    Submission submission{std::move(change)};
    OTEG_RETURN_IF_ERROR(hosted.turns().Submit(
        submission, patience,
        [&](std::span<Submission* const> group) { CommitGroup(Stored(hosted), group); }));
    return std::move(submission.outcome);
  }

  absl::StatusOr<SnapshotInfo> Snapshot(HostedModel& hosted, bool purge) override {
    StoredModel& stored = Stored(hosted);
    const std::scoped_lock lock(stored.directory_mutex);
    ModelDirectory::Draft draft;
    OTEG_RETURN_IF_ERROR(stored.turns().RunAlone({}, [&]() -> absl::Status {
      OTEG_RETURN_IF_ERROR(stored.absence());
      draft.info = *stored.Info().latest_snapshot;
      if (draft.info.revision == stored.revision()) return absl::OkStatus();
      if (!stored.writer.Rotate().ok()) return stored.CheckWritable();
      auto written = stored.directory.DraftSnapshot(stored.model(), stored.revision());
      OTEG_RETURN_IF_ERROR(StorageError(written.status()));
      draft = *std::move(written);
      return absl::OkStatus();
    }));
    if (draft.file) OTEG_RETURN_IF_ERROR(StorageError(draft.file->Commit()));
    if (!draft.file && !purge) return draft.info;
    const absl::Status trimmed =
        TrimBehind(stored, draft.info, purge ? 1 : catalog_.options().keep_snapshots);
    if (purge) OTEG_RETURN_IF_ERROR(StorageError(trimmed));
    return draft.info;
  }

  bool SnapshotOverdue(HostedModel& hosted) override {
    const uint64_t bytes = Stored(hosted).unsnapshotted_bytes;
    return bytes > catalog_.options().snapshot_journal_bytes &&
           bytes > hosted.Info().latest_snapshot->size_bytes;
  }

  absl::StatusOr<std::vector<SnapshotInfo>> ListSnapshots(HostedModel& hosted) override {
    const std::scoped_lock lock(Stored(hosted).directory_mutex);
    return Stored(hosted).directory.ListSnapshots();
  }

  absl::StatusOr<Model> LoadSnapshot(HostedModel& hosted, uint64_t revision,
                                     uint64_t memory_limit) override {
    const std::scoped_lock lock(Stored(hosted).directory_mutex);
    return Stored(hosted).directory.LoadSnapshot(revision, memory_limit);
  }

 private:
  // validate -> journal -> model -> reply
  void CommitGroup(StoredModel& stored, std::span<Submission* const> group) {
    // Even a change that does nothing now: a failed write may yet reappear in a restart.
    if (const absl::Status writable = stored.CheckWritable(); !writable.ok()) {
      for (Submission* submission : group) submission->outcome = writable;
      return;
    }
    const bool may_add_ids = catalog_.FreeMemoryBytes() > 0;
    std::vector<Submission*> admitted;
    std::vector<const Change*> changes;
    for (Submission* submission : group) {
      if (!stored.Admit(*submission, may_add_ids)) continue;
      admitted.push_back(submission);
      changes.push_back(&submission->change);
    }
    if (admitted.empty()) return;

    const absl::StatusOr<uint64_t> written = stored.writer.Append(stored.revision() + 1, changes);
    if (!written.ok()) {
      absl::Status refusal = stored.CheckWritable();
      refusal.Update(StorageError(written.status()));
      for (Submission* submission : admitted) submission->outcome = refusal;
      return;
    }
    stored.unsnapshotted_bytes += *written;
    stored.EditInfo([&](ModelInfo& info) { info.journal_bytes += *written; });
    stored.Apply(admitted, stored.revision() + 1);
  }

  // Holding directory_mutex, once `snapshot` is durable.
  static absl::Status TrimBehind(StoredModel& stored, const SnapshotInfo& snapshot, size_t keep) {
    absl::Status trimmed = stored.directory.Trim(keep);
    if (!trimmed.ok()) spdlog::warn("model {}: {}", stored.name(), MessageOf(trimmed));
    trimmed.Update(stored.turns().RunAlone({}, [&] {
      stored.NoteSnapshot(snapshot);
      return absl::OkStatus();
    }));
    return trimmed;
  }

  Catalog& catalog_;
  std::unique_ptr<DataDirectory> data_;
  std::shared_mutex alias_mutex_;  // Held to change an alias, and shared while deleting a model.
};

}  // namespace

absl::StatusOr<std::unique_ptr<Journal>> OpenLocalJournal(Catalog& catalog) {
  const RegistryOptions& options = catalog.options();
  OTEG_ASSIGN_OR_RETURN(auto data, DataDirectory::Open(*options.file_system, options.data_dir));
  auto journal = std::make_unique<LocalJournal>(catalog, std::move(data));
  OTEG_RETURN_IF_ERROR(journal->RecoverAll());
  return journal;
}

}  // namespace oteg
