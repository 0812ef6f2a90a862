// A registry's snapshots and backups.
#include <spdlog/spdlog.h>

#include "oteg/registry.h"
#include "oteg/status.h"
#include "oteg/text.h"
#include "registry/replacement.h"
#include "registry/snapshot_scheduler.h"

namespace oteg {

absl::Status Registry::Inspect(const std::string& name, const std::string& snapshot, Reader reader,
                               const Cancellation& cancellation) {
  const Lookup lookup = {*table_, *journal_, cancellation};
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.Find(name));
  const absl::Status current = lookup.CatchUp(hosted->name());
  if (snapshot.empty()) {
    // An export is a backup, but a stale one is better than none.
    OTEG_ASSIGN_OR_RETURN(const TurnQueue::Turn turn, hosted->turns().Take(cancellation));
    OTEG_RETURN_IF_ERROR(hosted->absence());
    return reader(hosted->model(), hosted->revision());
  }
  OTEG_RETURN_IF_ERROR(current);
  OTEG_ASSIGN_OR_RETURN(SnapshotReader stored, lookup.OpenSnapshot(*hosted, snapshot));
  const absl::StatusOr<LeasedModel> copy =
      LoadLeased(stored, table_->resources().memory, MemoryUse::kCall, cancellation);
  OTEG_RETURN_IF_ERROR(Prefixed(fmt::format("snapshot {}: ", snapshot), copy.status()));
  return reader(copy->model, hosted->Info().revision);
}

absl::StatusOr<SnapshotInfo> Registry::CreateSnapshot(const std::string& name,
                                                      const Cancellation& cancellation) {
  const Lookup lookup = {*table_, *journal_, cancellation};
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.FindCurrent(name));
  return journal_->Snapshot(*hosted, SnapshotKind::kRequested, cancellation);
}

absl::Status Registry::DeleteSnapshot(const std::string& name, const std::string& snapshot,
                                      const Cancellation& cancellation) {
  const Lookup lookup = {*table_, *journal_, cancellation};
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.FindCurrent(name));
  OTEG_ASSIGN_OR_RETURN(const SnapshotInfo found, lookup.FindSnapshot(*hosted, snapshot));
  OTEG_ASSIGN_OR_RETURN(const std::vector<SnapshotInfo> all, journal_->ListSnapshots(*hosted));
  if (!found.requested && !all.empty() && all[0].revision == found.revision) {
    return Error(Code::kFailedPrecondition,
                 "snapshot = {}: is the newest, which the model is recovered from",
                 Quoted(snapshot));
  }
  OTEG_RETURN_IF_ERROR(journal_->DeleteSnapshot(*hosted, found.revision));
  spdlog::info("snapshot {} of model {} deleted", snapshot, hosted->name());
  return absl::OkStatus();
}

absl::StatusOr<std::vector<SnapshotInfo>> Registry::ListSnapshots(
    const std::string& name, const Cancellation& cancellation) {
  const Lookup lookup = {*table_, *journal_, cancellation};
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.Find(name));
  lookup.CatchUp(hosted->name()).IgnoreError();  // Reads go on without a quorum.
  return journal_->ListSnapshots(*hosted);
}

absl::Status Registry::SnapshotAll() { return snapshot_scheduler_->SnapshotAll(); }

absl::StatusOr<ModelInfo> Registry::Restore(const std::string& name, const std::string& snapshot,
                                            const Cancellation& cancellation) {
  const Lookup lookup = {*table_, *journal_, cancellation};
  OTEG_ASSIGN_OR_RETURN(const auto hosted, lookup.FindByOwnName(name));
  OTEG_ASSIGN_OR_RETURN(SnapshotReader reader, lookup.OpenSnapshot(*hosted, snapshot));
  const uint64_t room =
      RoomInPlaceOf(hosted.get(), table_->resources().memory, MemoryUse::kLearning);
  OTEG_RETURN_IF_ERROR(Replace(lookup, *hosted, reader, room, [&](const absl::Status& status) {
    return Prefixed(fmt::format("snapshot {}: ", snapshot), status);
  }));
  spdlog::info("model {} restored to snapshot {}", name, snapshot);
  return Get(name);
}

absl::StatusOr<uint64_t> Registry::RoomToImport(const std::string& name, bool replace) const {
  const Cancellation none;
  const Found old = Lookup{*table_, *journal_, none}.FindByOwnName(name);
  if (!absl::IsNotFound(old.status())) OTEG_RETURN_IF_ERROR(old.status());
  if (old.ok() && !replace) return ModelExists(name);
  return RoomInPlaceOf(old.ok() ? old->get() : nullptr, table_->resources().memory,
                       MemoryUse::kNewIds);
}

absl::StatusOr<ModelInfo> Registry::Import(const std::string& name, std::string_view backup,
                                           bool replace) {
  const Cancellation none;
  OTEG_RETURN_IF_ERROR(oteg::Import({*table_, *journal_, none}, name, SourceOf(backup), replace));
  return Get(name);
}

}  // namespace oteg
