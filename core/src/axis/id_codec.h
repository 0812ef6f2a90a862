// Ids as bytes, and as hashes.
#pragma once

#include <cstdint>
#include <string_view>

#include "oteg/event.h"
#include "oteg/internal/codec.h"

namespace oteg {

void PutId(Encoder& out, const Id& id);
Id GetId(Decoder& in);

// These hashes reach stored state, so they never change.
uint64_t HashOf(std::string_view text);
uint64_t HashOf(const Id& id);

}  // namespace oteg
