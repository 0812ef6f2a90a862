#include "engine/engine.h"

#include <algorithm>

#include "engine/exact/exact_engine.h"
#include "engine/factored/factored_engine.h"
#include "engine/projected/projected_engine.h"

namespace oteg {

std::unique_ptr<Engine> MakeEngine(const ModelConfig& config) {
  if (config.engine == EngineKind::kFactored) return std::make_unique<FactoredEngine>(config);
  if (config.engine == EngineKind::kProjected) return std::make_unique<ProjectedEngine>(config);
  return std::make_unique<ExactEngine>(config);
}

double EmptyEngineBytes(const ModelConfig& config) {
  if (config.engine == EngineKind::kFactored) return 0;
  const auto m = static_cast<double>(*config.m);
  const auto n = static_cast<double>(*config.n);
  const int64_t faces = *config.d / 2 + 1;
  if (config.engine == EngineKind::kProjected) {
    return static_cast<double>(faces) * sizeof(Complex) * (m * n + m + n);
  }
  // Theta and K for each face, and the work space to recompute one of them.
  return static_cast<double>(faces + 2) * sizeof(Complex) *
         (m * n + std::min(m, n) * std::min(m, n));
}

}  // namespace oteg
