// Chebyshev expansions of cosh(sigma) and sinh(sigma) / sigma as polynomials in x = sigma^2.
//
// On 0 <= sigma <= b, with t = 2x / b^2 - 1 and the modified Bessel functions I_k:
//
//   cosh(sigma)         = I_0(b) + sum a_s T_s(t),        a_s = 2 I_2s(b),  s >= 1
//   sinh(sigma) / sigma = (4 / b^2) sum s a_s U_{s-1}(t)  (the derivative of the line above)
#pragma once

#include <cstddef>
#include <vector>

#include "engine/exact/packed_gram.h"

namespace oteg {

struct TraceChange {
  double value;
  double error;  // Bounds the truncation, plus an allowance for rounding.
};

class CoshSeries {
 public:
  // Up to here cosh fits a double, with room to sum, and the degree stays within kMaxDegree.
  static constexpr double kLargestSigma = 512;

  // The shortest series for sigma <= `bound` that gets tr cosh(sqrt K) right to `tolerance`
  // across one step. The tolerance is absolute; 0 < bound <= kLargestSigma.
  CoshSeries(double bound, double tolerance);

  double bound() const { return bound_; }
  double interval() const { return bound_ * bound_; }
  size_t degree() const { return coefficients_.size() - 1; }

  // u^H q(K) v, where q(x) = sinh(sqrt x) / sqrt x.
  Complex Entry(const Moments& moments) const;
  // The weights of q in the basis U_0, U_1, ...
  std::vector<double> SinhWeights() const;

  // What PackedGram::AddStep(theta, column, z) adds to tr cosh(sqrt K), from the moments of that
  // row and column. The bound must cover sigma after the step too.
  TraceChange ChangeOfTrace(const Moments& moments, Complex z) const;

 private:
  double bound_;
  std::vector<double> coefficients_;  // a_s; entry 0 is unused.
  double tail_ = 0;                   // The sum of s a_s beyond the degree.
};

}  // namespace oteg
