#include "engine/exact/cosh_series.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace oteg {

CoshSeries::CoshSeries(double bound, double tolerance) : bound_(bound) {
  // Miller's method: run I_{k-1} = (2k / b) I_k + I_{k+1} down from an order where I_k is
  // negligible, then scale so that cosh b = I_0 + 2 sum I_2s.
  const size_t top = std::min(kMaxDegree, static_cast<size_t>(10 + 4.8 * std::sqrt(bound)));
  coefficients_.resize(top + 1);
  const double step = 2 / bound;
  double odd = 0;
  double even = 1e-200;
  double sum = 0;
  for (size_t s = top; s > 0; --s) {
    coefficients_[s] = 2 * even;
    sum += 2 * even;
    const auto order = static_cast<double>(2 * s);
    odd += order * step * even;
    even += (order - 1) * step * odd;
  }
  const double total = std::cosh(bound);
  const double normaliser = 1 / (sum + even);
  for (double& coefficient : coefficients_) coefficient = coefficient * normaliser * total;

  // A step moves K's eigenvalues past each other by at most one place, so it changes tr T_s by no
  // more than the total variation of T_s, which is 2s.
  const auto term = [&](size_t s) { return static_cast<double>(s) * coefficients_[s]; };
  size_t degree = top - top % 2;
  if (degree < top) tail_ = term(top);
  while (degree > 2 && 2 * (tail_ + term(degree) + term(degree - 1)) <= tolerance) {
    tail_ += term(degree) + term(degree - 1);
    degree -= 2;
  }
  coefficients_.resize(degree + 1);
}

Complex CoshSeries::Entry(const Moments& moments) const {
  Complex sum = 0;
  for (size_t s = degree(); s > 0; --s) {
    sum += static_cast<double>(s) * coefficients_[s] *
           Complex(moments.uv_real[s - 1], moments.uv_imag[s - 1]);
  }
  return sum * (4 / interval());
}

std::vector<double> CoshSeries::SinhWeights() const {
  std::vector<double> weights(degree());
  for (size_t s = 1; s <= degree(); ++s) {
    weights[s - 1] = static_cast<double>(s) * coefficients_[s] * (4 / interval());
  }
  return weights;
}

// Since sum x^s tr T_s(A) / s = -log det(I - 2xA + x^2 I) / 2, and sum x^s U_s(A) is the inverse
// of that same matrix, the determinant lemma turns a rank-two step into a 2 x 2 determinant:
//
//   sum x^s (tr T_s(A') - tr T_s(A)) / s = -log(Delta(x)) / 2
//   Delta(x) = 1 - c x (2 Re(conj(z) uv) + |z|^2 vv) - c^2 x^2 |z|^2 (uu vv - uv conj(uv))
//
// where c = 4 / interval, and uu, vv and uv are the power series of the moments.
TraceChange CoshSeries::ChangeOfTrace(const Moments& moments, Complex z) const {
  const double c = 4 / interval();
  const double z_squared = std::norm(z);
  Moments::Sequence delta;      // The coefficients of Delta.
  Moments::Sequence log_slope;  // s times the coefficients of log Delta.
  double change = 0;
  double magnitude = 0;
  for (size_t s = 1; s <= degree(); ++s) {
    double minor = 0;
    for (size_t a = 0; a + 2 <= s; ++a) {
      const size_t b = s - 2 - a;
      minor += moments.uu[a] * moments.vv[b] - moments.uv_real[a] * moments.uv_real[b] -
               moments.uv_imag[a] * moments.uv_imag[b];
    }
    const double linear = z.real() * moments.uv_real[s - 1] + z.imag() * moments.uv_imag[s - 1];
    delta[s] = -c * (2 * linear + z_squared * (moments.vv[s - 1] + c * minor));

    const auto order = static_cast<double>(s);
    double slope = order * delta[s];
    for (size_t r = 1; r < s; ++r) slope -= log_slope[r] * delta[s - r];
    log_slope[s] = slope;
    change -= coefficients_[s] * slope / 2;
    magnitude += coefficients_[s] * order * order;
  }
  // |T_s'| <= s^2, so tr T_s also moves by no more than s^2 times the nuclear norm of A' - A.
  const double nuclear_norm = c * (std::sqrt(z_squared * moments.uu[0]) + z_squared / 2);
  const double truncation = tail_ * std::min(2.0, static_cast<double>(degree() + 2) * nuclear_norm);
  const double rounding = 8 * std::numeric_limits<double>::epsilon() * magnitude * nuclear_norm;
  return {change, truncation + rounding};
}

}  // namespace oteg
