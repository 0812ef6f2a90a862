// Models whose memory is in the accounts from before it is taken.
#pragma once

#include "oteg/internal/memory_budget.h"
#include "storage/snapshot_file.h"

namespace oteg {

struct LeasedModel {
  MemoryLease lease;
  Model model;
};

// About what a snapshot's model takes; zero if nothing says.
uint64_t BytesToLoad(const SnapshotReader& reader);

absl::StatusOr<LeasedModel> CreateLeased(const ModelConfig& config, MemoryBudget& budget);
// RESOURCE_EXHAUSTED if the budget has no room for this use, or the model is over `most_bytes`.
absl::StatusOr<LeasedModel> LoadLeased(SnapshotReader& reader, MemoryBudget& budget, MemoryUse use,
                                       const Cancellation& cancellation,
                                       uint64_t most_bytes = UINT64_MAX);

}  // namespace oteg
