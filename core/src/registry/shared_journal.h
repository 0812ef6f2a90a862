#pragma once

#include <memory>

#include "oteg/internal/shared_log.h"
#include "registry/journal.h"
#include "registry/model_table.h"

namespace oteg {

// The journal of one replica. Every model in `table`, which outlives it, is a ReplicaModel.
std::unique_ptr<Journal> MakeSharedJournal(ModelTable& table, std::unique_ptr<SharedLog> log);

}  // namespace oteg
