#include "registry/leased_model.h"

namespace oteg {

uint64_t BytesToLoad(const SnapshotReader& reader) {
  return std::max(reader.header().memory_bytes, reader.size().value_or(0));
}

absl::StatusOr<LeasedModel> CreateLeased(const ModelConfig& config, MemoryBudget& budget) {
  OTEG_ASSIGN_OR_RETURN(const uint64_t bytes, Model::BytesToCreate(config));
  MemoryLease promise(budget, MemoryUse::kNewIds);
  const uint64_t room = budget.RoomFor(MemoryUse::kNewIds);
  // If it does not fit, Create says so better.
  if (bytes <= room) OTEG_RETURN_IF_ERROR(promise.Resize(bytes, "shape: an empty model"));
  OTEG_ASSIGN_OR_RETURN(Model model, Model::Create(config, room));
  OTEG_RETURN_IF_ERROR(promise.Resize(model.MemoryBytes(), "shape: an empty model"));
  MemoryLease lease(budget, MemoryUse::kModel);
  lease.Force(promise.bytes());
  return LeasedModel{std::move(lease), std::move(model)};
}

absl::StatusOr<LeasedModel> LoadLeased(SnapshotReader& reader, MemoryBudget& budget, MemoryUse use,
                                       const Cancellation& cancellation, uint64_t most_bytes) {
  MemoryLease lease(budget, use);
  const auto cover = [&](uint64_t bytes) {
    if (bytes > most_bytes) return NoRoomFor("the model", bytes, most_bytes);
    return lease.Resize(std::max(bytes, lease.bytes()), "the model");
  };
  const uint64_t room = std::min(most_bytes, budget.RoomFor(use));
  OTEG_RETURN_IF_ERROR(cover(BytesToLoad(reader)));
  OTEG_ASSIGN_OR_RETURN(Model model, reader.ReadModel(room, [&](uint64_t read) {
    OTEG_RETURN_IF_ERROR(Poll(cancellation));
    return cover(read);
  }));
  OTEG_RETURN_IF_ERROR(cover(model.MemoryBytes()));
  lease.Force(model.MemoryBytes());
  return LeasedModel{std::move(lease), std::move(model)};
}

}  // namespace oteg
