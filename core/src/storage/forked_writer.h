#pragma once

#include <chrono>
#include <memory>

#include "oteg/internal/byte_stream.h"
#include "oteg/internal/memory_budget.h"

namespace oteg {

// Runs `write` in a child process, which sees memory as it is now while this one goes on changing
// it, and returns what it writes. The child has only the calling thread, so `write` may take no
// lock.
//
// The system copies each page that changes meanwhile, and those are leased from `budget`. The child
// is ended if there is no more room there or in the container, if it writes nothing for `silence`,
// or when the source is destroyed. However it dies, the source fails with ABORTED and the cause.
absl::StatusOr<ByteSource> WriteInChild(
    absl::FunctionRef<absl::Status(ByteSink)> write, MemoryBudget& budget,
    std::chrono::milliseconds silence = std::chrono::minutes(2));

}  // namespace oteg
