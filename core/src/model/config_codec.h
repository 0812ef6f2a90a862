#pragma once

#include "base/codec.h"
#include "oteg/config.h"

namespace oteg {

void PutConfig(Encoder& out, const ModelConfig& config);
// The result is not checked: pass it to Resolve.
ModelConfig GetConfig(Decoder& in);

}  // namespace oteg
