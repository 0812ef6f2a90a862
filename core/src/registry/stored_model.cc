#include "registry/stored_model.h"

#include <spdlog/spdlog.h>

#include "oteg/internal/guarded.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {

absl::Status StorageError(const absl::Status& status) {
  return absl::IsNotFound(status) || absl::IsFailedPrecondition(status)
             ? absl::UnavailableError(status.message())
             : status;
}

StoredModel::StoredModel(const std::string& name, Resources& resources, const std::string& path)
    : HostedModel(name, resources),
      directory(*resources.options.file_system, path),
      writer(*resources.options.file_system, path, resources.options.sync) {}

absl::Status StoredModel::CheckWritable() {
  if (writer.stopped().ok()) return absl::OkStatus();
  const std::string reason = fmt::format("model {} is read-only until the server restarts: {}",
                                         Quoted(name()), MessageOf(writer.stopped()));
  MarkReadOnly(reason);
  return absl::UnavailableError(reason);
}

void StoredModel::Recover() {
  const absl::Status recovered = Guarded([this]() -> absl::Status {
    directory_mutex.AssumeHeld();
    writer.Rotate().IgnoreError();
    const auto load = [this](SnapshotReader& reader) {
      return Load(reader, reader.header().revision);
    };
    const auto replay = [this](Change change, uint64_t revision) -> absl::Status {
      OTEG_RETURN_IF_ERROR(resources().CheckRunning());
      Submission submission = {std::move(change)};
      return Apply(std::array{&submission}, revision, true);
    };
    OTEG_ASSIGN_OR_RETURN(const SnapshotInfo snapshot, directory.Recover(load, replay));
    NoteSnapshot(snapshot);
    spdlog::info("model {} recovered at step {}, from snapshot {} and {} journal records", name(),
                 model().step(), snapshot.name, revision() - snapshot.revision);
    EndRecovery();
    CheckWritable().IgnoreError();
    return absl::OkStatus();
  });
  // Apply has already dropped a model that failed in it.
  if (recovered.ok() || (dropped() && !recovering())) return;
  const absl::StatusOr<uint64_t> bound = Guarded([this]() -> absl::StatusOr<uint64_t> {
    directory_mutex.AssumeHeld();
    return directory.RevisionBound();
  });
  Fail(bound.ok() ? recovered : bound.status(), bound.value_or(0));
}

uint64_t StoredModel::RevisionBound() const {
  return absence().ok() ? revision() : std::max(revision(), directory.RevisionBound());
}

void StoredModel::NoteSnapshot(const SnapshotInfo& snapshot) {
  unsnapshotted_bytes = directory.JournalBytes(snapshot.revision);
  const uint64_t journal_bytes = directory.JournalBytes();
  EditInfo([&](ModelInfo& info) {
    info.latest_snapshot = snapshot;
    info.journal_bytes = journal_bytes;
  });
}

void StoredModel::CommitGroup(std::span<Submission* const> group) {
  // Even a change that does nothing now: a failed write may yet reappear in a restart.
  if (const absl::Status writable = CheckWritable(); !writable.ok()) {
    for (Submission* submission : group) submission->outcome = writable;
    return;
  }
  std::vector<Submission*> admitted;
  std::vector<const Change*> changes;
  for (Submission* submission : group) {
    if (!Admit(*submission)) continue;
    admitted.push_back(submission);
    changes.push_back(&submission->change);
  }
  if (admitted.empty()) return;

  const absl::StatusOr<uint64_t> written = writer.Append(revision() + 1, changes);
  if (!written.ok()) {
    absl::Status refusal = CheckWritable();
    refusal.Update(StorageError(written.status()));
    for (Submission* submission : admitted) submission->outcome = refusal;
    return;
  }
  resources().last_append = std::chrono::steady_clock::now();
  unsnapshotted_bytes += *written;
  EditInfo([&](ModelInfo& info) { info.journal_bytes += *written; });
  Apply(admitted, revision() + 1, false).IgnoreError();
}

}  // namespace oteg
