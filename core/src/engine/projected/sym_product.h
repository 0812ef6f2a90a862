// The projected engine's inner loops, in SIMD chosen for the CPU at run time. Matrices are stored
// column by column.
#pragma once

#include <cstddef>

#include "oteg/tensor.h"

namespace oteg {

// y = [[0, theta], [theta^H, 0]] x, in one pass over theta.
void MultiplySym(const Complex* theta, ptrdiff_t rows, ptrdiff_t columns, const Complex* x,
                 Complex* y);

// Takes from x its component along each orthonormal column of `basis`, and adds the coefficients
// to `coefficients`.
void Orthogonalise(const Complex* basis, ptrdiff_t rows, ptrdiff_t columns, Complex* x,
                   Complex* coefficients);

}  // namespace oteg
