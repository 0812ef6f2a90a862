#pragma once

#include <atomic>
#include <memory>

#include "oteg/internal/shared_log.h"
#include "registry/catalog.h"
#include "registry/journal.h"

namespace oteg {

struct ReplicaModel final : HostedModel {
  ReplicaModel(const std::string& name, Catalog& catalog)
      : HostedModel(name, catalog.options(), catalog.memory_in_use()) {}

  // This replica's calls that are waiting for their record, and their events.
  std::atomic<size_t> waiting_calls = 0;
  std::atomic<size_t> waiting_events = 0;
};

// The journal of one replica. Every model in `catalog`, which outlives it, is a ReplicaModel.
std::unique_ptr<Journal> MakeSharedJournal(Catalog& catalog, std::unique_ptr<SharedLog> log);

}  // namespace oteg
