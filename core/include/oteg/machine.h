#pragma once

#include <cstdint>

namespace oteg {

// The memory that this process may use: the machine's, or its control group's limit if lower.
uint64_t MachineMemoryBytes();

}  // namespace oteg
