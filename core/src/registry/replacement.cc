#include "registry/replacement.h"

#include <spdlog/spdlog.h>

#include "absl/cleanup/cleanup.h"
#include "oteg/internal/guarded.h"

namespace oteg {
namespace {

absl::Status AsBadBackup(const absl::Status& status) {
  if (absl::IsDataLoss(status)) return Invalid("data: not a sound backup: {}", MessageOf(status));
  return Prefixed("data: ", status);
}

}  // namespace

uint64_t RoomInPlaceOf(const HostedModel* old, MemoryBudget& memory, MemoryUse use) {
  return memory.RoomFor(use) + (old != nullptr ? old->Info().statistics.memory_bytes : 0);
}

absl::Status Replace(const Lookup& lookup, HostedModel& hosted, SnapshotReader& reader,
                     uint64_t room, absl::FunctionRef<absl::Status(const absl::Status&)> explain) {
  MemoryBudget& memory = hosted.resources().memory;
  const uint64_t bytes = BytesToLoad(reader);
  bool unloaded = false;
  if (bytes <= room && bytes > memory.RoomFor(MemoryUse::kModel)) {
    OTEG_ASSIGN_OR_RETURN(const TurnQueue::Turn turn, hosted.turns().Take(lookup.cancellation));
    if ((unloaded = hosted.absence().ok())) hosted.Unload();
  }
  const absl::Cleanup reload = [&] {
    if (unloaded && hosted.recovering()) IfMemoryAllows([&] { lookup.journal.Reload(hosted); });
  };
  absl::StatusOr<LeasedModel> model =
      LoadLeased(reader, memory, MemoryUse::kModel, lookup.cancellation, room);
  OTEG_RETURN_IF_ERROR(explain(model.status()));
  return lookup.journal.Replace(hosted, *std::move(model));
}

absl::Status Import(const Lookup& lookup, const std::string& name, ByteSource backup,
                    bool replace) {
  const Found old = lookup.FindByOwnName(name);
  if (!absl::IsNotFound(old.status())) OTEG_RETURN_IF_ERROR(old.status());
  if (old.ok() && !replace) return ModelExists(name);
  absl::StatusOr<SnapshotReader> reader = SnapshotReader::Open(std::move(backup));
  OTEG_RETURN_IF_ERROR(AsBadBackup(reader.status()));
  MemoryBudget& memory = lookup.table.resources().memory;
  const uint64_t room = RoomInPlaceOf(old.ok() ? old->get() : nullptr, memory, MemoryUse::kNewIds);
  const auto add = [&]() -> absl::Status {
    absl::StatusOr<LeasedModel> model =
        LoadLeased(*reader, memory, MemoryUse::kModel, lookup.cancellation, room);
    OTEG_RETURN_IF_ERROR(AsBadBackup(model.status()));
    return lookup.journal.Add(name, *std::move(model));
  };
  OTEG_RETURN_IF_ERROR(old.ok() ? Replace(lookup, **old, *reader, room, AsBadBackup)
                                : lookup.table.WithNewName(name, add));
  spdlog::info("model {} imported", name);
  return absl::OkStatus();
}

}  // namespace oteg
