// The paper's step sizes, for a resolved config.
#pragma once

#include <cmath>
#include <numeric>
#include <vector>

#include "oteg/config.h"

namespace oteg {

inline double Sum(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

// eta * G for the main theorem: eta = sqrt(log N * sum(tau) / (T * sum(4 G^2 beta))). Without a
// beta it is the experiments' sqrt(m + n).
inline double TheoremStep(const ModelConfig& config, double horizon) {
  const auto p = static_cast<double>(*config.m + *config.n);
  const double beta_sum =
      config.beta.empty() ? static_cast<double>(*config.d) * std::sqrt(p) : Sum(config.beta);
  return std::sqrt(std::log(2 * p) * Sum(config.tau) / (4 * horizon * beta_sum));
}

// The experiments take eight times the theorem's step.
inline double ExperimentStep(const ModelConfig& config, double horizon) {
  return 8 * TheoremStep(config, horizon);
}

// The main theorem's bound, over d: with an unnormalised transform the linear loss is 2 d g times
// the prediction, where the paper's proof has 2 g.
inline double RegretBound(const ModelConfig& config) {
  const auto p = static_cast<double>(*config.m + *config.n);
  return 2 * *config.lipschitz / static_cast<double>(*config.d) *
         std::sqrt(std::log(2 * p) * static_cast<double>(*config.horizon) * Sum(config.tau) *
                   Sum(config.beta));
}

// eta * g. Under trace normalisation G is `largest_gradient`, this round's gradient included.
inline double ScaledGradient(const ModelConfig& config, double gradient, double largest_gradient) {
  if (config.engine == EngineKind::kProjected) {
    return TheoremStep(config, static_cast<double>(*config.horizon)) * gradient / *config.lipschitz;
  }
  if (config.learning_rate) return *config.learning_rate * gradient;
  if (largest_gradient == 0) return 0;
  return ExperimentStep(config, static_cast<double>(*config.horizon)) *
         (gradient / largest_gradient);
}

}  // namespace oteg
