#include "algebra/hermitian.h"

#include <Eigen/Eigenvalues>

namespace oteg {

using Solver = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd>;

Spectrum Decompose(const Eigen::MatrixXcd& hermitian) {
  const Solver solver(hermitian);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Eigen::VectorXd Eigenvalues(const Eigen::MatrixXcd& hermitian) {
  return Solver(hermitian, Eigen::EigenvaluesOnly).eigenvalues();
}

Eigen::MatrixXcd MatrixFunction(const Spectrum& spectrum, absl::FunctionRef<double(double)> f) {
  Eigen::MatrixXcd scaled = spectrum.vectors;
  for (Eigen::Index column = 0; column < scaled.cols(); ++column) {
    scaled.col(column) *= f(spectrum.values[column]);
  }
  return Product(scaled, spectrum.vectors.adjoint());
}

Eigen::MatrixXcd Gram(const Eigen::MatrixXcd& matrix) {
  Eigen::MatrixXcd lower = Eigen::MatrixXcd::Zero(matrix.cols(), matrix.cols());
  lower.selfadjointView<Eigen::Lower>().rankUpdate(matrix.adjoint());
  lower.diagonal().imag().setZero();
  return lower.selfadjointView<Eigen::Lower>();
}

Eigen::MatrixXcd Product(const Eigen::MatrixXcd& left, const Eigen::MatrixXcd& right) {
  return left * right;
}

}  // namespace oteg
