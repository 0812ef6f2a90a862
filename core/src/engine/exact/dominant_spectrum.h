// A face whose singular values have outgrown any short polynomial.
#pragma once

#include <Eigen/Core>

namespace oteg {

// The singular value behind an eigenvalue of K, which rounding may have left just below zero.
double SigmaOf(double eigenvalue);

// sinh(sigma) / sigma and cosh(sigma), times exp(-shift). Finite whenever sigma <= shift.
double ShiftedSinhRatio(double sigma, double shift);
double ShiftedCosh(double sigma, double shift);

// The eigenpairs of K = Theta^H Theta that matter beside exp(largest sigma). A function of K alone.
class DominantSpectrum {
 public:
  // Takes O(n^2) work if one singular value stands clear of the rest, else a decomposition.
  explicit DominantSpectrum(const Eigen::MatrixXcd& gram);

  double largest_sigma() const { return largest_sigma_; }
  // tr cosh(sqrt K), times exp(-largest sigma).
  double trace() const { return trace_; }
  // q(K) x, times exp(-largest sigma), where q(x) = sinh(sqrt x) / sqrt x.
  Eigen::VectorXcd Apply(const Eigen::VectorXcd& x) const;

 private:
  double largest_sigma_ = 0;
  double trace_ = 0;
  Eigen::MatrixXcd vectors_;
  Eigen::VectorXd weights_;
};

}  // namespace oteg
