#pragma once

#include "cli/arguments.h"
#include "files/event_file.h"

namespace oteg {

// --dry-run: prints the first events of a file, for a model with this resolved config.
absl::Status Preview(const Arguments& arguments, EventFile& file, const ModelConfig& config);

// EventFile::Start, with a progress bar while it sorts, which an interruption ends.
absl::Status StartWithProgress(EventFile& file, const ModelConfig& config);

}  // namespace oteg
