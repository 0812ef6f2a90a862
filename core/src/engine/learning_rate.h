// The paper's step sizes.
#pragma once

#include <cmath>
#include <numeric>
#include <vector>

#include "engine/engine_options.h"

namespace oteg {

inline double Sum(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

// eta * G for the main theorem: eta = sqrt(log N * sum(tau) / (T * sum(4 G^2 beta))). Without a
// beta it is the experiments' sqrt(m + n).
inline double TheoremStep(const EngineOptions& options, double horizon) {
  const auto p = static_cast<double>(options.m + options.n);
  const double beta_sum =
      options.beta.empty() ? static_cast<double>(options.d) * std::sqrt(p) : Sum(options.beta);
  return std::sqrt(std::log(2 * p) * Sum(options.tau) / (4 * horizon * beta_sum));
}

// The experiments take eight times the theorem's step.
inline double ExperimentStep(const EngineOptions& options, double horizon) {
  return 8 * TheoremStep(options, horizon);
}

// The main theorem's bound, over d: with an unnormalised transform the linear loss is 2 d g times
// the prediction, where the paper's proof has 2 g.
inline double RegretBound(const EngineOptions& options) {
  const auto p = static_cast<double>(options.m + options.n);
  return 2 * *options.lipschitz / static_cast<double>(options.d) *
         std::sqrt(std::log(2 * p) * static_cast<double>(*options.horizon) * Sum(options.tau) *
                   Sum(options.beta));
}

// eta * g. Under trace normalisation G is `largest_gradient`, this round's gradient included.
inline double ScaledGradient(const EngineOptions& options, double gradient,
                             double largest_gradient) {
  if (options.kind == EngineKind::kProjected) {
    return TheoremStep(options, static_cast<double>(*options.horizon)) * gradient /
           *options.lipschitz;
  }
  if (options.learning_rate) return *options.learning_rate * gradient;
  if (largest_gradient == 0) return 0;
  return ExperimentStep(options, static_cast<double>(*options.horizon)) *
         (gradient / largest_gradient);
}

}  // namespace oteg
