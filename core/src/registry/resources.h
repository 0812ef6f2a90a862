#pragma once

#include <atomic>
#include <chrono>

#include "oteg/internal/memory_budget.h"
#include "oteg/internal/workers.h"
#include "oteg/registry.h"

namespace oteg {

// What the models of one registry share.
struct Resources {
  explicit Resources(RegistryOptions given)
      : options(std::move(given)),
        memory(options.max_memory_bytes != 0 ? options.max_memory_bytes
                                             : MachineMemoryBytes() / 4 * 3) {}

  // CANCELLED once long work is to end where it is.
  absl::Status CheckRunning() const {
    return stopping ? absl::CancelledError("the server is shutting down") : absl::OkStatus();
  }

  bool IsJournalInUse() const {
    constexpr std::chrono::milliseconds kLull(50);
    return std::chrono::steady_clock::now() < last_append.load() + kLull;
  }

  const RegistryOptions options;
  MemoryBudget memory;
  std::atomic<bool> stopping = false;
  std::atomic<std::chrono::steady_clock::time_point> last_append{};  // To any local journal.
  Workers workers;
};

}  // namespace oteg
