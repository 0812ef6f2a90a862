#pragma once

#include <memory>

#include "registry/catalog.h"
#include "registry/journal.h"

namespace oteg {

// A journal in catalog.options().data_dir. Recovers the models there into `catalog`, which must
// outlive it.
absl::StatusOr<std::unique_ptr<Journal>> OpenLocalJournal(Catalog& catalog);

}  // namespace oteg
