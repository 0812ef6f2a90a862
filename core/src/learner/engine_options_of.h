#pragma once

#include "engine/engine_options.h"
#include "oteg/config.h"

namespace oteg {

// `config` has its slices and its engine resolved.
inline EngineOptions EngineOptionsOf(const ModelConfig& config) {
  return {.kind = config.engine,
          .m = config.m.value_or(0),
          .n = config.n.value_or(0),
          .d = *config.d,
          .raw = config.raw,
          .tau = config.tau,
          .beta = config.beta,
          .lipschitz = config.lipschitz,
          .horizon = config.horizon,
          .learning_rate = config.learning_rate,
          .rank = config.rank.value_or(0),
          .seed = config.seed.value_or(0)};
}

}  // namespace oteg
