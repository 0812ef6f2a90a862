// Ids and events as bytes: for the journal, for snapshots, and for fingerprints.
#pragma once

#include <cstdint>

#include "base/codec.h"
#include "oteg/event.h"

namespace oteg {

void PutId(Encoder& out, const Id& id);
Id GetId(Decoder& in);

// The event's slice must be an index; see Model::Prepare.
void PutEvent(Encoder& out, const Event& event);
Event GetEvent(Decoder& in);

// These hashes reach stored state, so they never change.
uint64_t HashOf(std::string_view text);
uint64_t HashOf(const Id& id);
// Of everything in an event except its request id.
uint64_t ContentHash(const Event& event, uint32_t slice);

}  // namespace oteg
