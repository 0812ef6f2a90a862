#pragma once

#include <cstdint>

namespace oteg {

// The values are stored in snapshots, and equal those on the wire.
enum class EngineKind : uint8_t { kUnspecified = 0, kExact = 1, kProjected = 2, kFactored = 3 };

}  // namespace oteg
