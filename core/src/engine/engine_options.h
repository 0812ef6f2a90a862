#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "oteg/engine_kind.h"

namespace oteg {

// What an engine needs of a model's config, whose fields these are. They have been checked.
struct EngineOptions {
  EngineKind kind = EngineKind::kUnspecified;
  int64_t m = 0;  // The factored engine needs neither m nor n.
  int64_t n = 0;
  int64_t d = 1;
  bool raw = false;
  std::vector<double> tau;
  std::vector<double> beta;
  std::optional<double> lipschitz;
  std::optional<int64_t> horizon;
  std::optional<double> learning_rate;
  int64_t rank = 0;
  uint64_t seed = 0;
};

}  // namespace oteg
