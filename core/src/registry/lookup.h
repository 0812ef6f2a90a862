// From a caller's name for a model to the hosted model, once that has recovered.
#pragma once

#include "registry/journal.h"
#include "registry/model_table.h"

namespace oteg {

using Found = absl::StatusOr<std::shared_ptr<HostedModel>>;

struct Lookup {
  // Waits for all that other replicas have acknowledged about a model, or an alias and its models.
  absl::Status CatchUp(const std::string& name) const;
  // Catches up only if the model is not here, since it may just have been made on another replica.
  Found Find(const std::string& name) const;
  Found FindCurrent(const std::string& name) const;
  // For a call that would destroy a model, and so takes no alias.
  Found FindByOwnName(const std::string& name) const;

  absl::StatusOr<SnapshotInfo> FindSnapshot(HostedModel& hosted, const std::string& name) const;
  absl::StatusOr<SnapshotReader> OpenSnapshot(HostedModel& hosted, const std::string& name) const;

  ModelTable& table;
  Journal& journal;
  const Cancellation& cancellation;
};

}  // namespace oteg
