#pragma once

#include "oteg/config.h"
#include "oteg/internal/codec.h"

namespace oteg {

void PutConfig(Encoder& out, const ModelConfig& config);
// The result is not checked: pass it to Resolve.
ModelConfig GetConfig(Decoder& in, int format);

}  // namespace oteg
