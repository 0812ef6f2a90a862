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

// eta * g under trace normalisation. `largest_gradient` is G, this round's gradient included.
inline double ScaledGradient(const ModelConfig& config, double gradient, double largest_gradient) {
  if (config.learning_rate) return *config.learning_rate * gradient;
  if (largest_gradient == 0) return 0;
  return ExperimentStep(config, static_cast<double>(*config.horizon)) *
         (gradient / largest_gradient);
}

}  // namespace oteg
