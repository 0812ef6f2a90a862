#pragma once

#include <cmath>

namespace oteg {

// The positive root of a decreasing function, given its value `at_zero` > 0, to within `tolerance`
// in the value. The last call of `function` is at the result.
//
// It doubles `guess` until the root is bracketed, then takes false-position steps with Anderson
// and Bjorck's correction, which converge faster than linearly.
template <typename Function>
double FindRoot(const Function& function, double at_zero, double guess, double tolerance) {
  constexpr int kMaxCalls = 80;
  constexpr double kFarthest = 1e9;
  double old = 0;
  double old_value = at_zero;
  double x = guess;
  double value = function(x);
  for (int calls = 1; calls < kMaxCalls && std::abs(value) > tolerance && x < kFarthest; ++calls) {
    const bool bracketed = (value > 0) != (old_value > 0);
    const double next = bracketed ? x - value * (x - old) / (value - old_value) : 2 * x;
    if (next == x) break;
    const double next_value = function(next);
    if (bracketed && (next_value > 0) == (value > 0)) {
      const double shrink = 1 - next_value / value;
      old_value *= shrink > 0 ? shrink : 0.5;
    } else {
      old = x;
      old_value = value;
    }
    x = next;
    value = next_value;
  }
  return x;
}

}  // namespace oteg
