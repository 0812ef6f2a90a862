#pragma once

namespace oteg {

// The evidence for one additive effect. Under a prior of precision lambda its estimate is
// sum / (weight + lambda), with variance 1 / (weight + lambda). Keeping the prior out of the
// stored numbers lets it be learnt, and then apply to every effect of the group at once.
struct Effect {
  float sum = 0;
  float weight = 0;

  // Scales the estimate by `keep`, and moves its variance towards the prior's to match.
  void Fade(double keep, double prior) {
    const double old_variance = 1 / (weight + prior);
    const double precision = 1 / (keep * keep * old_variance + (1 - keep * keep) / prior);
    sum = static_cast<float>(keep * sum * old_variance * precision);
    weight = precision > prior ? static_cast<float>(precision - prior) : 0;
  }
};

}  // namespace oteg
