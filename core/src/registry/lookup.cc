#include "registry/lookup.h"

#include "oteg/internal/aliases.h"
#include "oteg/status.h"
#include "oteg/text.h"

namespace oteg {
namespace {

Found Recovered(Found hosted, const Cancellation& cancellation) {
  if (hosted.ok()) OTEG_RETURN_IF_ERROR((*hosted)->AwaitRecovery(cancellation));
  return hosted;
}

}  // namespace

absl::Status Lookup::CatchUp(const std::string& name) const {
  OTEG_RETURN_IF_ERROR(CheckModelName(name));
  OTEG_RETURN_IF_ERROR(journal.CatchUp(name, cancellation));
  for (const std::string& model : ModelsOf(table.SplitOf(name))) {
    if (model != name) OTEG_RETURN_IF_ERROR(journal.CatchUp(model, cancellation));
  }
  return absl::OkStatus();
}

// A replay may delete the model that a call is waiting for, and then create it anew.
Found Lookup::Find(const std::string& name) const {
  const Found awaited = table.Resolve(name);
  if (awaited.ok()) OTEG_RETURN_IF_ERROR((*awaited)->AwaitRecovery(cancellation));
  Found hosted = table.Resolve(name);
  return hosted.ok() && hosted == awaited ? hosted : FindCurrent(name);
}

Found Lookup::FindCurrent(const std::string& name) const {
  OTEG_RETURN_IF_ERROR(CatchUp(name));
  return Recovered(table.Resolve(name), cancellation);
}

Found Lookup::FindByOwnName(const std::string& name) const {
  OTEG_RETURN_IF_ERROR(CatchUp(name));
  return Recovered(table.Find(name), cancellation);
}

absl::StatusOr<SnapshotInfo> Lookup::FindSnapshot(HostedModel& hosted,
                                                  const std::string& name) const {
  OTEG_ASSIGN_OR_RETURN(const std::vector<SnapshotInfo> snapshots, journal.ListSnapshots(hosted));
  const auto snapshot = std::ranges::find(snapshots, name, &SnapshotInfo::name);
  if (snapshot != snapshots.end()) return *snapshot;
  return Error(Code::kNotFound, "snapshot = {}: model {} has no such snapshot", Quoted(name),
               Quoted(hosted.name()));
}

absl::StatusOr<SnapshotReader> Lookup::OpenSnapshot(HostedModel& hosted,
                                                    const std::string& name) const {
  OTEG_ASSIGN_OR_RETURN(const SnapshotInfo snapshot, FindSnapshot(hosted, name));
  return journal.OpenSnapshot(hosted, snapshot.revision);
}

}  // namespace oteg
