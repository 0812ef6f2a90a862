// Events as bytes: for the journal, and for fingerprints.
#pragma once

#include <cstdint>

#include "axis/id_codec.h"
#include "oteg/event.h"
#include "oteg/internal/codec.h"

namespace oteg {

// The event's slice must be an index; see Model::Prepare.
void PutEvent(Encoder& out, const Event& event);
Event GetEvent(Decoder& in);

// Of everything in an event except its request id. It is stored, so it never changes.
uint64_t ContentHash(const Event& event, uint32_t slice);

}  // namespace oteg
