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
Event GetFormat2Event(Decoder& in);

// These are stored, so they never change. The first is of an event's cell and numbers. The second
// adds its time, type and tags to that, if it has any.
uint64_t ContentHash(const Event& event, uint32_t slice);
uint64_t WithContext(uint64_t content_hash, const Event& event);
// The same with its list, whose id is sound, and its amount.
uint64_t WithList(uint64_t content_hash, const Event& event);

}  // namespace oteg
