#include "engine/exact/dominant_spectrum.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "algebra/hermitian.h"

namespace oteg {
namespace {

// A singular value this far below the largest weighs exp(-50), which no double can see.
constexpr double kNegligibleGap = 50;

// The top eigenpair by power iteration, if it provably stands alone: the other eigenvalues are
// not negative, so none exceeds what the top one leaves of the trace.
std::optional<Spectrum> LoneTopPair(const Eigen::MatrixXcd& gram) {
  constexpr int kMaxIterations = 60;
  const double trace = gram.diagonal().real().sum();
  if (!(trace > 0) || (gram / trace).squaredNorm() < 0.5) return std::nullopt;
  Eigen::Index start = 0;
  gram.diagonal().real().maxCoeff(&start);
  Eigen::VectorXcd vector = gram.col(start).normalized();
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    const Eigen::VectorXcd image = gram * vector;
    const double value = vector.dot(image).real();
    if ((image - value * vector).norm() <= 1e-14 * value) {
      const double rest = trace * (1 + 1e-13) - value;
      if (SigmaOf(rest) + kNegligibleGap > SigmaOf(value)) return std::nullopt;
      return Spectrum{Eigen::VectorXd::Constant(1, value), vector};
    }
    vector = image.normalized();
  }
  return std::nullopt;
}

}  // namespace

double SigmaOf(double eigenvalue) { return std::sqrt(std::max(eigenvalue, 0.0)); }

double ShiftedSinhRatio(double sigma, double shift) {
  return std::exp(sigma - shift) * (sigma > 0 ? -std::expm1(-2 * sigma) / (2 * sigma) : 1);
}

double ShiftedCosh(double sigma, double shift) {
  return (std::exp(sigma - shift) + std::exp(-sigma - shift)) / 2;
}

DominantSpectrum::DominantSpectrum(const Eigen::MatrixXcd& gram) {
  std::optional<Spectrum> spectrum = LoneTopPair(gram);
  if (!spectrum) spectrum = Decompose(gram);
  const Eigen::VectorXd sigmas = spectrum->values.unaryExpr(&SigmaOf);
  largest_sigma_ = sigmas.maxCoeff();
  const Eigen::Index count = (sigmas.array() >= largest_sigma_ - kNegligibleGap).count();
  vectors_ = spectrum->vectors.rightCols(count);
  weights_ = sigmas.tail(count);
  for (double& weight : weights_) {
    trace_ += ShiftedCosh(weight, largest_sigma_);
    weight = ShiftedSinhRatio(weight, largest_sigma_);
  }
}

Eigen::VectorXcd DominantSpectrum::Apply(const Eigen::VectorXcd& x) const {
  Eigen::VectorXcd result = Eigen::VectorXcd::Zero(x.size());
  for (Eigen::Index pair = 0; pair < weights_.size(); ++pair) {
    result += weights_[pair] * vectors_.col(pair).dot(x) * vectors_.col(pair);
  }
  return result;
}

}  // namespace oteg
