#pragma once

#include "files/row_source.h"
#include "oteg/config.h"

namespace oteg {

// Sets the shape and the contexts that `config` lacks from the ids in `source`, which reads
// `input`.
absl::Status CompleteConfig(Input& input, RowSource& source, ModelConfig& config);

}  // namespace oteg
