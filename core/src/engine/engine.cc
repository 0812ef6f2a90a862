#include "engine/engine.h"

#include <algorithm>

#include "engine/exact/exact_engine.h"
#include "engine/factored/factored_engine.h"
#include "engine/projected/projected_engine.h"

namespace oteg {

std::unique_ptr<Engine> MakeEngine(const EngineOptions& options) {
  if (options.kind == EngineKind::kFactored) return std::make_unique<FactoredEngine>(options);
  if (options.kind == EngineKind::kProjected) return std::make_unique<ProjectedEngine>(options);
  return std::make_unique<ExactEngine>(options);
}

double EmptyEngineBytes(const EngineOptions& options) {
  if (options.kind == EngineKind::kFactored) return 0;
  const auto m = static_cast<double>(options.m);
  const auto n = static_cast<double>(options.n);
  const int64_t faces = options.d / 2 + 1;
  if (options.kind == EngineKind::kProjected) {
    return static_cast<double>(faces) * sizeof(Complex) * (m * n + m + n);
  }
  // Theta and K for each face, and the work space to recompute one of them.
  return static_cast<double>(faces + 2) * sizeof(Complex) *
         (m * n + std::min(m, n) * std::min(m, n));
}

}  // namespace oteg
