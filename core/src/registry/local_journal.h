#pragma once

#include <memory>

#include "registry/journal.h"
#include "registry/model_table.h"

namespace oteg {

// A journal in table.options().data_dir. Recovers the models there into `table`, which must
// outlive it.
absl::StatusOr<std::unique_ptr<Journal>> OpenLocalJournal(ModelTable& table);

}  // namespace oteg
