// Registries on a MemoryFileSystem.
#pragma once

#include "oteg/registry.h"
#include "support/checks.h"
#include "support/memory_file_system.h"
#include "support/streams.h"

namespace oteg {

inline constexpr Shape kSmallShape = {4, 3, 2};
inline const ModelConfig kSmallConfig = {.m = 4, .n = 3, .d = 2};
inline const ModelConfig kSmallRanking = {.m = 4, .n = 3, .d = 2, .loss = Loss::kRanking};

// For INSTANTIATE_TEST_SUITE_P: a model of each learner.
inline auto EachLearner() { return testing::Values(kSmallConfig, kSmallRanking); }
inline void PrintTo(const ModelConfig& config, std::ostream* out) { *out << NameOf(config.loss); }

inline RegistryOptions OptionsOn(MemoryFileSystem& disk) {
  return {.data_dir = "/data", .file_system = &disk, .snapshot_interval = absl::ZeroDuration()};
}

inline std::vector<Event> SomeEvents(uint64_t seed, size_t count = 3) {
  return LowRankStream(kSmallShape, count, seed);
}

inline absl::StatusOr<uint64_t> Fingerprint(const Registry& registry, const std::string& name) {
  uint64_t fingerprint = 0;
  OTEG_RETURN_IF_ERROR(registry.Read(name, [&](const Model& model, uint64_t /*revision*/) {
    fingerprint = Fingerprint(model);
    return absl::OkStatus();
  }));
  return fingerprint;
}

}  // namespace oteg
