// Dense operations on Hermitian matrices. Eigen's solvers are slow to compile, so they are
// instantiated once, behind this header.
#pragma once

#include <Eigen/Core>

#include "absl/functional/function_ref.h"

namespace oteg {

// A = vectors * diag(values) * vectors^H, values ascending.
struct Spectrum {
  Eigen::VectorXd values;
  Eigen::MatrixXcd vectors;
};

// These read only the lower triangle of `hermitian`.
Spectrum Decompose(const Eigen::MatrixXcd& hermitian);
Eigen::VectorXd Eigenvalues(const Eigen::MatrixXcd& hermitian);

// f(A), for the matrix A that has this spectrum.
Eigen::MatrixXcd MatrixFunction(const Spectrum& spectrum, absl::FunctionRef<double(double)> f);

// A^H A, exactly Hermitian.
Eigen::MatrixXcd Gram(const Eigen::MatrixXcd& matrix);

Eigen::MatrixXcd Product(const Eigen::MatrixXcd& left, const Eigen::MatrixXcd& right);

}  // namespace oteg
