#include "support/svd_oracle.h"

#include <complex>
#include <numbers>
#include <stdexcept>

#define LAPACK_COMPLEX_CPP
#define HAVE_LAPACK_CONFIG_H
#include <lapacke.h>

namespace oteg {

SvdOracle::View SvdOracle::Look(Index cell) const {
  const int m = static_cast<int>(theta_.rows());
  const int n = static_cast<int>(theta_.columns());
  const size_t rank = std::min(m, n);
  const size_t depth = theta_.depth();
  const ComplexTensor faces = Fft(theta_);
  std::vector<Complex> face(theta_.rows() * n);
  std::vector<Complex> u(m * rank);
  std::vector<Complex> vh(rank * n);
  std::vector<double> sigmas(rank);
  View view = {0, 0, INFINITY};
  long double numerator = 0;  // Its exponent reaches past sigma = 10,000.
  long double z = 0;
  for (size_t f = 0; f < depth; ++f) {
    for (size_t at = 0; at < face.size(); ++at) face[at] = faces.values()[at * depth + f];
    if (LAPACKE_zgesdd(LAPACK_ROW_MAJOR, 'S', m, n, face.data(), n, sigmas.data(), u.data(),
                       static_cast<int>(rank), vh.data(), n) != 0) {
      throw std::runtime_error("the SVD did not converge");
    }
    const Complex phase = std::polar(1.0, 2 * std::numbers::pi * static_cast<double>(f) *
                                              cell.slice / static_cast<double>(depth));
    z += 2 * std::abs(m - n);
    for (size_t r = 0; r < rank; ++r) {
      const long double sigma = sigmas[r];
      numerator +=
          std::sinh(sigma) * (phase * u[cell.user * rank + r] * vh[r * n + cell.item]).real();
      z += 4 * std::cosh(sigma);
    }
    view.largest_sigma = std::max(view.largest_sigma, sigmas.front());
    view.smallest_sigma = std::min(view.smallest_sigma, sigmas.back());
  }
  view.prediction = static_cast<double>(2 * tau_ * numerator / z);
  return view;
}

}  // namespace oteg
