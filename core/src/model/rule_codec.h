// A placement's rules as tagged fields, for journals and snapshots.
#pragma once

#include "oteg/internal/codec.h"
#include "oteg/rules.h"

namespace oteg {

void PutPlacement(Encoder& out, const PlacementRules& placement);
// It has yet to be checked.
PlacementRules GetPlacement(Decoder& in);

}  // namespace oteg
