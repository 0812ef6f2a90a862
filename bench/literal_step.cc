#include "literal_step.h"

#include <complex>

#define LAPACK_COMPLEX_CPP
#define HAVE_LAPACK_CONFIG_H
#include <cblas.h>
#include <lapacke.h>

#include "measure.h"

namespace oteg {
namespace {

// matrix <- function(matrix), by divide and conquer, LAPACK's fastest full decomposition.
void Apply(std::vector<Complex>& matrix, int size, double (*function)(double)) {
  std::vector<double> values(size);
  std::vector<Complex> vectors = matrix;
  if (LAPACKE_zheevd(LAPACK_COL_MAJOR, 'V', 'L', size, vectors.data(), size, values.data()) != 0) {
    throw std::runtime_error("zheevd failed");
  }
  for (double& value : values) value = function(value);
  std::vector<Complex> scaled = vectors;
  for (size_t at = 0; at < scaled.size(); ++at) scaled[at] *= values[at / size];
  const Complex one = 1;
  const Complex zero = 0;
  cblas_zgemm(CblasColMajor, CblasNoTrans, CblasConjTrans, size, size, size, &one, scaled.data(),
              size, vectors.data(), size, &zero, matrix.data(), size);
}

}  // namespace

double LiteralStepSeconds(Shape shape) {
  const auto p = static_cast<int>(shape.m + shape.n);
  const int size = 2 * p;
  const auto exp = [](double x) { return std::exp(x); };
  const auto log = [](double x) { return std::log(x); };
  // An iterate as training leaves it: exp of diag(sym Theta, -sym Theta).
  Random random(1);
  std::vector<Complex> face(size * size);
  for (int i = 0; i < shape.m; ++i) {
    for (int b = static_cast<int>(shape.m); b < p; ++b) {
      face[i * size + b] = 0.2 * Complex(random.Normal(), random.Normal());
      face[(p + i) * size + p + b] = -face[i * size + b];
    }
  }
  Apply(face, size, exp);
  return static_cast<double>(shape.d) * SecondsOf([&] {
           Apply(face, size, log);
           face[shape.m] -= 0.1;
           face[p * size + p + shape.m] += 0.1;
           Apply(face, size, exp);
         });
}

}  // namespace oteg
